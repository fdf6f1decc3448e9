"""The endpoints under /orders. An update replaces the order: whatever is left out is reset."""

from tamio_mcp.demo.books import Books, Json, add_up, billed_to, find
from tamio_mcp.demo.rules import require, timestamp

_MAX_INTERVAL = {"day": 365, "week": 52, "month": 12, "year": 1}


def save_one_time(books: Books, invoice: Json | None, body: Json) -> Json:
    require(invoice is None or invoice["type"] != "recurring", "Resource not found", 1002)
    require(body.get("payments") or body.get("custom_payment"), "custom_payment is required without payments")
    terms = _terms(books, body)
    terms.update(prefix=body.get("prefix", ""), number=body.get("invoice_number", books.next_number()))
    invoice = invoice or _blank(books, body)
    shipping = body.get("shipping", {})
    invoice["shipping"].update(has_shipping=bool(shipping), method=shipping.get("label"))
    invoice["totals"]["shipping"] = shipping.get("cost", 0)
    _apply(books, invoice, terms, body)
    return {"status": 200, "transaction": {}, "invoice": invoice["id"]}


def save_recurring(books: Books, invoice: Json | None, body: Json) -> Json:
    require(invoice is None or invoice["type"] == "recurring", "Resource not found", 1002)
    cycle, interval = body["billing_cycle"], body["interval"]
    require(body["recurring"], "recurring must be true")
    require(1 <= interval <= _MAX_INTERVAL[cycle], "interval is out of range for this billing_cycle")
    require(body["payments"], "payments is required")
    require(len(body["products"]) == 1, "A recurring invoice has one product")
    terms = _terms(books, body) | {"type": "recurring"}
    line = terms["products"][0]
    line.update(billing_cycle=cycle, interval=interval, trial_period=body.get("trial_period"))
    invoice = invoice or _blank(books, body)
    subscription = books.subscriptions.get(invoice["subscription"])
    if subscription is None:
        # Until the customer pays there is no subscription, only the first invoice.
        _apply(books, invoice, terms, body)
    else:
        books.orders[subscription["id"]] = body
        subscription.update(
            customer=as_subscriber(books.customers[body["customer"]["id"]]),
            products=[{"id": line["id"], "name": line["name"]}],
            price=line["totals"]["total"],
            currency=terms["currency"],
            billing_cycle=cycle,
            interval=interval,
            has_discount=False,
        )
    return {"status": 200, "transaction": {}}


def as_subscriber(customer: Json) -> Json:
    return {key: customer[key] for key in ("id", "name", "last_name", "email")}


def _blank(books: Books, body: Json) -> Json:
    return books.new_invoice(books.next_number(), books.customers[body["customer"]["id"]], body["currency"], 0, [])


def _terms(books: Books, body: Json) -> Json:
    """Worked out in full before anything is stored, so that a rejected request changes nothing."""
    require(body["products"], "products is required")
    require(len(body["currency"]) == 3, "currency must be a three-letter code")
    return {
        "customer_information": billed_to(find(books.customers, body["customer"]["id"]), body["customer"]),
        "currency": body["currency"].upper(),
        "locale": body.get("locale", "en"),
        "date": timestamp(body["date"]),
        "due_date": timestamp(body["due_date"]) if "due_date" in body else None,
        "products": [_line(books, product) for product in body["products"]],
    }


def _line(books: Books, product: Json) -> Json:
    listed = product.get("variant") or product.get("id")
    sold = (find(books.catalogue, listed) if listed else {}) | product
    require("name" in sold and "price" in sold, "name and price are required without id or variant")
    require(sold.get("quantity", 1) > 0, "quantity is out of range")
    line = books.new_line(sold["name"], sold["price"], sold.get("quantity", 1), sold.get("id"))
    on_top = sold.get("tax_calculation") == "exclusive"
    return line | {"variation_id": sold.get("variant"), "taxes": {"inclusive": not on_top}, "price_is_net": on_top}


def _apply(books: Books, invoice: Json, terms: Json, body: Json) -> None:
    invoice.update(terms)
    invoice["totals"].update(amount_cancelled=0, discount=0, interest=0)
    invoice.pop("discounts", None)
    add_up(invoice, taxed=body.get("taxes") != "off")
    books.orders[invoice["id"]] = body
    if body.get("send_to_customer", True):
        books.emails.append(invoice["customer_information"]["email"])


def payment_link(invoice: Json) -> Json:
    require(not invoice["paid"], "Invalid invoice", 10117)
    return {"status": 200, "url": f"https://pay.example.com/inv_{invoice['id'][:8]}"}
