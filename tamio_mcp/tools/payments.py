"""Recording a payment made outside Tamio."""

from tamio_mcp import money
from tamio_mcp.api.records import Invoice
from tamio_mcp.api.requests import Endpoint, Selection, Write
from tamio_mcp.errors import Refusal
from tamio_mcp.guard.evidence import Evidence, new_signs
from tamio_mcp.guard.plan import Amount, Plan
from tamio_mcp.summaries import phrases
from tamio_mcp.summaries.contradictions import contradictions
from tamio_mcp.summaries.outcome import Preview
from tamio_mcp.summaries.state import UNPAID, State, is_paid
from tamio_mcp.tools.definition import Desk, WriteTool
from tamio_mcp.tools.lookup import find_invoice
from tamio_mcp.tools.selection import Selected, SelectionArguments, select


async def plan_mark_paid(desk: Desk, arguments: SelectionArguments) -> Plan:
    invoice = await find_invoice(desk, arguments.invoice)
    return mark_paid(invoice, select(invoice, arguments.products))


def mark_paid(invoice: Invoice, chosen: Selected) -> Plan:
    state, name = State(invoice), phrases.invoice_name(invoice)
    if state.is_paid:
        raise Refusal(
            f"Invoice {name} is already paid. If this is a second payment, tell the user, "
            "or look for the customer's unpaid invoices with find_invoices."
        )
    closed = chosen.named_and(lambda line: line.cancelled or is_paid(line))
    if closed and closed == chosen.lines:
        raise Refusal(f"Those lines of invoice {name} are already paid or cancelled. Read it to see what is open.")
    warnings = [*state.doubts(usual=UNPAID), *contradictions(invoice)]
    if closed:
        warnings.append(f"Already paid or cancelled, and not counted: {chosen.names(closed)}.")
    if invoice.processing_payment:
        warnings.append("A gateway payment is being processed for this invoice, so the customer may pay twice.")
    elif state.status == "authorized":
        warnings.append("That payment can still be taken, so the customer may pay twice.")
    if invoice.is_instalment:
        warnings.append("The invoice is paid in instalments. Tamio does not say whether their collection stops.")

    amount = chosen.amount_open
    signs = new_signs(invoice, {"invoice.paid": True})
    if chosen.selectors:
        signs += new_signs(invoice, chosen.all_are("paid"), chosen.all_are("delivered"))
    return Plan(
        write=Write(Endpoint.MARK_PAID, Selection(products=chosen.selectors), invoice.id),
        preview=Preview(
            action=f"Mark {chosen.phrase} as paid: {money.show(amount, invoice.currency)}.",
            notes=[
                *chosen.notes,
                *chosen.what_remains,
                "This records money received outside Tamio and charges nobody. Tamio treats the lines as paid and "
                "may fulfil them. It cannot be undone from here.",
            ],
        ),
        evidence=Evidence(signs=signs),
        target=invoice.id,
        invoice=invoice,
        warnings=warnings,
        amount=Amount(amount, invoice.currency),
    )


MARK_INVOICE_PAID = WriteTool(
    name="mark_invoice_paid",
    title="Mark an invoice paid",
    description="Record a bank transfer or cash payment for an unpaid invoice. Charges nobody. "
    "Covers the whole amount due, or whole lines; a part payment cannot be recorded.",
    arguments=SelectionArguments,
    plan=plan_mark_paid,
)
