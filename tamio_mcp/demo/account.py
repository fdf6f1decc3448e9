"""The demo account: a small coffee supplier. Every person and company in it is made up."""

from datetime import UTC, datetime

from tamio_mcp.demo import actions, conditions
from tamio_mcp.demo.books import DAY, Books, Json, add_up, stable_id
from tamio_mcp.demo.orders import as_subscriber


def open_books() -> Books:
    books = Books()
    today = int(datetime.now(UTC).replace(hour=9, minute=30, second=0).timestamp())
    anna = _customer(books, "Anna", "Visser", "Studio Visser", "Utrecht", "nl")
    other_anna = _customer(books, "Anna", "Lindqvist", None, "Uppsala", "se")
    marco = _customer(books, "Marco", "Bellini", "Bar Bellini", "Torino", "it")
    priya = _customer(books, "Priya", "Raman", "Harbor Desk Inc.", "Portland", "us")
    kenji = _customer(books, "Kenji", "Mori", "Mori Kissaten", "Kyoto", "jp", single_addresses=True)
    lena = _customer(books, "Lena", "Hofmann", "Hofmann & Partner", "Leipzig", "de", single_addresses=True)

    def product(name: str, price: int, quantity: int = 1) -> Json:
        id = stable_id(name)
        books.catalogue.setdefault(id, {"id": id, "name": name, "price": price, "currency": "EUR"})
        return books.new_line(name, price, quantity, id)

    def bill(number: int, customer: Json, days_ago: int, *lines: Json, currency: str = "EUR", post: int = 0) -> Json:
        invoice = books.new_invoice(number, customer, currency, today - days_ago * DAY, list(lines))
        invoice["due_date"] = invoice["date"] + 14 * DAY
        if post:
            invoice["shipping"].update(has_shipping=True, method="Standard parcel")
            invoice["totals"]["shipping"] = post
            add_up(invoice)
        return invoice

    def paid(invoice: Json) -> Json:
        return conditions.pay(books, invoice)

    def subscribe(kind: str, first: Json, price: int, payments: int, **more: object) -> None:
        id = stable_id(f"subscription {first['number']}")
        first["subscription"] = id
        books.subscriptions[id] = {
            "id": id,
            "type": kind,
            "status": "active",
            "gateway": "stripe",
            "invoice_id": first["id"],
            "customer": as_subscriber(books.customers[first["customer_information"]["id"]]),
            "products": [{"id": line["id"], "name": line["name"]} for line in first["products"]],
            "price": price,
            "currency": first["currency"],
            "billing_cycle": "month",
            "interval": 1,
            "payment_count": payments,
            "next_billing_date": first["date"] + payments * 30 * DAY,
            "management_link": "https://billing.example.com/manage/private",
            **more,
        }

    def in_instalments(invoice: Json, planned: int, payment_ids: list[str]) -> None:
        each = invoice["total"] // planned
        invoice.update(is_instalment=True, status="partially paid", payment="stripe_creditcard", type="checkout")
        invoice["due_date"] = None
        invoice["totals"]["amount_paid"] = each * len(payment_ids)
        add_up(invoice)
        books.instalments[invoice["id"]] = dict.fromkeys(payment_ids, each)
        subscribe("instalment", invoice, each, len(payment_ids), instalments_count=planned)

    def monthly(invoice: Json) -> Json:
        invoice["type"] = "recurring"
        invoice["products"][0].update(billing_cycle="month", interval=1)
        return invoice

    shipped = paid(bill(1001, marco, 80, product("Espresso beans 1 kg", 2400, 10), post=1200))
    actions.mark_shipped(books, shipped, {"tracking_number": "3SDEMO0001001", "send_email": False})

    # Tamio does not say whether instalments are listed as invoices. In this plan they are; in the next they are not.
    machine = bill(1010, marco, 65, product("Two-group espresso machine", 360_000))
    payments = [
        paid(bill(1011 + n, marco, 65 - 30 * n, books.new_line(f"Instalment {n + 1}", 60_000))) for n in range(3)
    ]
    in_instalments(machine, 6, [payment["id"] for payment in payments])
    for payment in payments:
        payment["subscription"] = machine["subscription"]
    in_instalments(bill(1020, other_anna, 40, product("Hand grinder", 18_000)), 3, ["inst_1020_1", "inst_1020_2"])

    first = monthly(paid(bill(1025, lena, 50, books.new_line("Office coffee plan", 8900))))
    subscribe("recurring_invoice", first, 8900, payments=2)
    second = monthly(paid(bill(1026, lena, 20, books.new_line("Office coffee plan", 8900))))
    second["subscription"] = first["subscription"]

    partly_refunded = paid(bill(1030, priya, 25, books.new_line("Barista workshop", 15_000, 3), currency="USD"))
    actions.refund(books, partly_refunded, {"amount": 15_000, "reason": "requested_by_customer"})
    partly_refunded["refunds"][0]["date"] = datetime.fromtimestamp(today - 18 * DAY, UTC).isoformat()

    bill(1035, kenji, 21, books.new_line("Roasting consultation", 48_000), currency="JPY")
    bill(1038, priya, 12, books.new_line("Machine service", 32_000), currency="USD")
    for charged_twice in (1041, 1042):
        paid(bill(charged_twice, anna, 6, product("Pour-over set", 6400), product("Paper filters", 750, 2), post=600))
    lines = (
        product("Espresso beans 1 kg", 2200, 6),
        product("Paper filters", 750, 4),
        books.new_line("Training", 12_000),
    )
    bill(1043, lena, 4, *lines, post=1500)
    paid(bill(1044, other_anna, 2, product("Pour-over set", 6400), post=900))
    monthly(bill(1045, anna, 1, books.new_line("Beans of the month", 2900)))
    bill(10010, marco, 0, product("Espresso beans 1 kg", 2400, 5))
    return books


def _customer(
    books: Books,
    name: str,
    last_name: str,
    company: str | None,
    city: str,
    country: str,
    single_addresses: bool = False,
) -> Json:
    email = f"{name}.{last_name}@example.com".lower()
    customer: Json = {"id": stable_id(email), "name": name, "last_name": last_name, "email": email, "country": country}
    for use, street in (("billing", "1 Market Square"), ("shipping", "12 Station Road")):
        address = {
            "id": stable_id(f"{use} {email}"),
            "name": f"{name} {last_name}",
            "company": company,
            "address": street,
            "city": city,
            "country": country,
            "ip": "192.0.2.10",
        }
        # Tamio's documentation shows both shapes.
        customer |= {f"{use}_address": address} if single_addresses else {f"{use}_addresses": [address]}
    books.customers[customer["id"]] = customer
    return customer
