"""The simulated account's records, with every field that any edition of Tamio's documentation shows."""

import itertools
import uuid
from dataclasses import dataclass, field
from typing import Any

Json = dict[str, Any]

DAY = 86_400


class Rejection(Exception):
    """An HTTP 400. Tamio documents no code for a malformed request, so those have none."""

    def __init__(self, message: str, code: int | None = None) -> None:
        self.body = {"status": 400, "error": message} | ({"error_code": code} if code else {})


def stable_id(name: str) -> str:
    """The same on every run, so that examples can be followed."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"tamio-demo:{name}"))


def find(records: dict[str, Json], id: object) -> Json:
    if not isinstance(id, str) or id not in records:
        raise Rejection("Resource not found", 1002)
    return records[id]


@dataclass
class Books:
    invoices: dict[str, Json] = field(default_factory=dict)
    customers: dict[str, Json] = field(default_factory=dict)
    subscriptions: dict[str, Json] = field(default_factory=dict)
    catalogue: dict[str, Json] = field(default_factory=dict)
    # What the API takes and never shows: each invoice's order as last sent, and what is left of each instalment.
    orders: dict[str, Json] = field(default_factory=dict)
    instalments: dict[str, dict[str, int]] = field(default_factory=dict)
    emails: list[str] = field(default_factory=list)
    _serial: "itertools.count[int]" = field(default_factory=itertools.count)

    def new_id(self) -> str:
        return stable_id(f"record {next(self._serial)}")

    def next_number(self) -> int:
        return max((invoice["number"] for invoice in self.invoices.values()), default=1000) + 1

    def new_line(self, name: str, price: int, quantity: float = 1, product_id: str | None = None) -> Json:
        item_id = stable_id(f"line {next(self._serial)}")
        return {
            "id": product_id or stable_id(f"custom {item_id}"),
            "invoice_item_id": item_id,
            "variation_id": None,
            "type": "physical_product" if product_id else "invoice_item",
            "name": name,
            "quantity": quantity,
            "delivered": False,
            "cancelled": False,
            "taxes": {"inclusive": True},
            # Not shown. Tamio's sample has a net price on a line that says "inclusive", so that flag does not tell.
            "price_is_net": False,
            "totals": {"unit_price": price, "total": price * quantity, "amount_paid": 0, "amount_refunded": 0},
        }

    def new_invoice(self, number: int, customer: Json, currency: str, date: int, lines: list[Json]) -> Json:
        serial = next(self._serial)
        invoice: Json = {
            "id": stable_id(f"invoice {serial}"),
            "transaction_id": stable_id(f"transaction {serial}"),
            "object": "invoice",
            "type": "custom",
            "prefix": "INV-",
            "number": number,
            "status": "awaiting payment",
            "paid": False,
            "payment": "pending",
            "currency": currency,
            "locale": "en",
            "date": date,
            "subscription": None,
            "is_instalment": False,
            "customer_information": billed_to(customer, {}),
            "products": lines,
            "shipping": {"has_shipping": False, "shipped": False},
            "totals": {
                "shipping": 0,
                "amount_paid": 0,
                "amount_cancelled": 0,
                "refunded_total": 0,
                "discount": 0,
                "interest": 0,
            },
            "refunds": [],
        }
        self.invoices[invoice["id"]] = invoice
        add_up(invoice)
        return invoice


def addresses(customer: Json, use: str) -> list[Json]:
    single = customer.get(f"{use}_address")
    return [single] if single else list(customer.get(f"{use}_addresses", []))


def full_name(customer: Json) -> str:
    return f"{customer['name']} {customer['last_name'] or ''}".strip()


def billed_to(customer: Json, chosen: Json) -> Json:
    """Like Tamio's newest sample, an invoice shows addresses without their ids."""
    shown = {"id": customer["id"], "name": full_name(customer), "email": customer["email"]}
    for use in ("billing", "shipping"):
        known = {address["id"]: address for address in addresses(customer, use)}
        if id := chosen.get(f"{use}_address_id", next(iter(known), None)):
            shown[f"{use}_information"] = {key: value for key, value in find(known, id).items() if key != "id"}
    return shown


def add_up(invoice: Json, taxed: bool = True) -> None:
    """The account's tax is 21% on euro invoices, and none on others. Shipping includes it, and most prices do."""
    totals, rate = invoice["totals"], 21 if taxed and invoice["currency"] == "EUR" else 0
    for line in invoice["products"]:
        price = round(line["totals"]["unit_price"] * line["quantity"])
        line["totals"]["total"] = price + ((price * rate + 50) // 100 if line.get("price_is_net") else 0)
    goods = sum(line["totals"]["total"] for line in invoice["products"]) + totals["shipping"] - totals["discount"]
    tax = (goods * rate + 60) // (100 + rate) if rate else 0
    total = goods + totals["interest"]
    invoice["total"] = total
    invoice["taxes"] = {"tax_rates": [{"label": "VAT", "rate_percent": rate, "tax": tax}] if tax else []}
    totals.update(total=total, tax=tax, shipping_total=totals["shipping"])
    totals["amount_due"] = max(0, total - totals["amount_paid"] - totals["amount_cancelled"])
