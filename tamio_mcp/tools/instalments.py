"""The invoices of one payment plan. Tamio may list each instalment as an invoice beside the main one."""

from tamio_mcp.api.records import Invoice, Subscription, is_uuid
from tamio_mcp.summaries.state import State
from tamio_mcp.tools.definition import Desk
from tamio_mcp.tools.lookup import if_readable


async def main_invoice(desk: Desk, invoice: Invoice) -> Invoice | None:
    """The invoice that carries the plan, if this one is an instalment of it."""
    if invoice.is_instalment or State(invoice).recurs or not is_uuid(invoice.subscription):
        return None
    subscription = await if_readable(desk.tamio.retrieve(Subscription, invoice.subscription or ""))
    if subscription and subscription.type not in (None, "instalment"):
        return None
    if subscription and subscription.invoice_id != invoice.id and is_uuid(subscription.invoice_id):
        return await if_readable(desk.tamio.retrieve(Invoice, subscription.invoice_id or ""))
    # A key limited to invoices can still list a subscription's.
    scan = await if_readable(desk.tamio.scan(Invoice, {"subscription_id": invoice.subscription}))
    return next((other for other in (scan.items if scan else []) if other.is_instalment), None)


async def own_invoice(desk: Desk, instalment_id: str) -> Invoice | None:
    return await if_readable(desk.tamio.retrieve(Invoice, instalment_id)) if is_uuid(instalment_id) else None
