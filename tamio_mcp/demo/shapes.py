"""The two shapes in which Tamio's documentation shows an invoice.

"old" has the `type` and `due_date` of the older pages. "current" is like today's samples, which have neither.
"""

from typing import Literal

from tamio_mcp.demo.books import Json

Shape = Literal["old", "current"]


def shown(reply: Json, path: str, shape: Shape) -> Json:
    if "invoices" in reply:
        return reply | {"invoices": [_invoice(invoice, shape) for invoice in reply["invoices"]]}
    if not isinstance(reply.get("invoice"), dict):
        return reply
    invoice = _invoice(reply["invoice"], shape)
    if shape == "current" and path.startswith("/invoices/instalments/refund/"):
        invoice |= {"id": "string", "customer_information": {}, "products": [], "shipping": {}, "totals": {}}
    return reply | {"invoice": invoice}


def _invoice(invoice: Json, shape: Shape) -> Json:
    lines = invoice.get("products")
    if isinstance(lines, list):
        invoice = invoice | {"products": [_without(line, "price_is_net") for line in lines]}
    if shape == "old":
        return invoice
    customer = dict(invoice["customer_information"])
    for use in customer.keys() & {"billing_information", "shipping_information"}:
        customer[use] = _without(customer[use], "id") | {"country": customer[use]["country"].upper()}
    defaults = {"has_subscriptions": invoice.get("type") == "recurring", "processing_payment": False}
    return defaults | _without(invoice, "type", "due_date") | {"customer_information": customer}


def _without(record: Json, *names: str) -> Json:
    return {name: value for name, value in record.items() if name not in names}
