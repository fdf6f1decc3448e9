"""A record as flat facts, by which a write can be recognised in it later.

The journal stores expected facts under these names, so a name keeps its meaning for good.
"""

from collections import Counter

from tamio_mcp import dates
from tamio_mcp.api.records import Invoice, Line, Subscription
from tamio_mcp.summaries.state import State, is_paid, is_refunded

Facts = dict[str, bool | int | str | None]


def facts_of(record: Invoice | Subscription) -> Facts:
    return _invoice_facts(record) if isinstance(record, Invoice) else _subscription_facts(record)


def instant(value: int | str | None) -> int | None:
    moment = dates.from_wire(value)
    return int(moment.timestamp()) if moment else None


def line_is(line: Line, state: str) -> str:
    return f"line.{line.invoice_item_id or line.variation_id or line.id}.{state}"


def has_item(identity: str | None, quantity: float | None, price: int | None) -> str:
    return f"item.{identity}.{quantity}.{price}"


def schedule(cycle: str | None, interval: int | None) -> str:
    return f"{interval} {cycle}"


def refund_count(reason: str | None, amount: int | None) -> str:
    return f"refunds.{reason}.{amount}"


def _invoice_facts(invoice: Invoice) -> Facts:
    facts: Facts = {
        "invoice.customer": invoice.customer_information.id,
        "invoice.currency": invoice.currency,
        "invoice.prefix": invoice.prefix,
        "invoice.number": invoice.number,
        "invoice.locale": invoice.locale,
        "invoice.date": instant(invoice.date),
        "invoice.due_date": instant(invoice.due_date),
        "invoice.paid": invoice.paid,
        "invoice.cancelled": State(invoice).is_cancelled,
        "invoice.amount_cancelled": invoice.totals.amount_cancelled,
        "invoice.refunded": invoice.totals.refunded_total,
        "invoice.refund_count": len(invoice.refunds),
        "invoice.line_count": len(invoice.products),
        "invoice.shipped": invoice.shipping.shipped,
        "invoice.tracking": invoice.shipping.tracking,
        "invoice.shipping_label": invoice.shipping.method,
        "invoice.shipping_cost": invoice.totals.shipping,
    }
    facts.update(Counter(refund_count(refund.reason, refund.amount) for refund in invoice.refunds))
    for line in invoice.products:
        facts[line_is(line, "paid")] = is_paid(line)
        facts[line_is(line, "refunded")] = is_refunded(line)
        facts[line_is(line, "delivered")] = line.delivered
        facts[line_is(line, "cancelled")] = line.cancelled
        for identity in filter(None, (line.variation_id, line.catalogue_id, line.name)):
            facts[has_item(identity, line.quantity, line.totals.unit_price)] = True
            facts[has_item(identity, line.quantity, None)] = True
        facts["invoice.schedule"] = schedule(line.billing_cycle, line.interval)
    return facts


def _subscription_facts(subscription: Subscription) -> Facts:
    return {
        "subscription.customer": subscription.customer.id,
        "subscription.currency": subscription.currency,
        "subscription.price": subscription.price,
        "subscription.product": subscription.products[0].name if subscription.products else None,
        "subscription.schedule": schedule(subscription.billing_cycle, subscription.interval),
    }
