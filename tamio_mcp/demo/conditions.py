"""What happens to an invoice outside the API: gateways, the dashboard, the shop's checkout."""

from tamio_mcp.demo import actions
from tamio_mcp.demo.books import Books, Json, add_up

# Each documented status, and whether the invoice has been paid by then.
STATUSES = {
    "awaiting payment": False,
    "new": False,
    "authorized": False,
    "failed": False,
    "voided": False,
    "partially paid": False,
    "pending": True,
    "paid": True,
    "completed": True,
    "done": True,
    "partially refunded": True,
    "refunded": True,
    "reversed": True,
}


def pay(books: Books, invoice: Json, method: str = "stripe_creditcard") -> Json:
    actions.mark_paid(books, invoice, {})
    invoice["payment"] = method
    return invoice


def put_in_status(books: Books, invoice: Json, status: str) -> None:
    """Takes an unpaid invoice there, with figures to match."""
    if STATUSES.get(status):
        pay(books, invoice)
    if status == "partially paid":
        invoice.update(is_instalment=True, payment="stripe_creditcard")
        invoice["totals"]["amount_paid"] = invoice["total"] // 2
        add_up(invoice)
    if status in ("refunded", "reversed"):
        actions.refund(books, invoice, {"reason": "other"})
    if status == "partially refunded":
        actions.refund(books, invoice, {"reason": "other", "amount": invoice["total"] // 4})
    invoice["status"] = status


def add_interest(invoice: Json, amount: int) -> None:
    invoice["totals"]["interest"] = amount
    add_up(invoice)


def add_discount(invoice: Json, code: str, amount: int) -> None:
    invoice["discounts"] = [{"code": code, "discount": amount}]
    invoice["totals"]["discount"] = amount
    add_up(invoice)


def show_net_prices(invoice: Json, inclusive: bool) -> None:
    """The total is the prices plus tax. With `inclusive`, as in Tamio's sample, sending them back loses the tax."""
    for line in invoice["products"]:
        line.update(price_is_net=True, taxes={"inclusive": inclusive})
    add_up(invoice)
