"""Reading one invoice."""

from contextlib import suppress
from typing import Annotated, Literal

from pydantic import Field

from tamio_mcp.api.errors import TamioError
from tamio_mcp.api.records import Invoice, Subscription
from tamio_mcp.summaries.invoice import MAX_LISTED, Instalments, InvoiceSummary
from tamio_mcp.summaries.rows import InvoiceRow, SubscriptionRow
from tamio_mcp.tools.arguments import AnyCase, Arguments, Count, InvoiceReference
from tamio_mcp.tools.definition import Desk, ReadTool
from tamio_mcp.tools.lookup import find_invoice

_INSTALMENT_ID = (
    "Tamio's API does not show instalment ids. For refund_instalment, the user must get instalment_invoice_id "
    "from Tamio's dashboard or Tamio's support."
)


class GetInvoice(Arguments):
    invoice: InvoiceReference
    detail: Annotated[Literal["summary", "full"], AnyCase] = Field(
        "summary", description="full adds line ids, addresses, phone, VAT, tax rates, discounts"
    )
    page: Count = Field(1, description="Pages through long lists of lines")


async def get_invoice(desk: Desk, arguments: GetInvoice) -> InvoiceSummary:
    invoice = await find_invoice(desk, arguments.invoice)
    summary = InvoiceSummary.of(invoice, desk.zone, full=arguments.detail == "full", page=arguments.page)
    if invoice.is_instalment:
        summary.instalments = await _instalments(desk, invoice)
    summary.warnings += await desk.settler.observe([invoice])
    return summary


async def _instalments(desk: Desk, invoice: Invoice) -> Instalments:
    """As much of the plan as can be read. The invoice is worth showing without it."""
    plan, related, total = None, None, 0
    if invoice.subscription:
        with suppress(TamioError):
            plan = SubscriptionRow.of(await desk.tamio.retrieve(Subscription, invoice.subscription), desk.zone)
        with suppress(TamioError):
            page = await desk.tamio.page(Invoice, {"subscription_id": invoice.subscription}, per_page=MAX_LISTED)
            related = [InvoiceRow.of(other, desk.zone) for other in page.items if other.id != invoice.id]
            total = page.total or 0
    notes = [_INSTALMENT_ID]
    if related:
        notes.append("A related invoice's id may be that id, but Tamio does not document this; say so if you try one.")
    if total > len(related or []) + 1:
        notes.append(f"The plan has {total} invoices; find_invoices with its subscription_id lists all.")
    if plan is None or related is None:
        notes.append("The plan could not be read in full.")
    return Instalments(plan=plan, related_invoices=related or [], note=" ".join(notes))


GET_INVOICE = ReadTool(
    name="get_invoice",
    title="Get an invoice",
    description="Read one invoice: status, customer, totals, lines, shipping, refunds, instalment plan. "
    "Also checks on a write whose outcome was unknown.",
    arguments=GetInvoice,
    result=InvoiceSummary,
    run=get_invoice,
    has_card=True,
)
