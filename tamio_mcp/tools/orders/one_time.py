"""Building a one-time order, and updating one."""

from dataclasses import dataclass
from functools import partial

from tamio_mcp import money
from tamio_mcp.api.records import Customer, Invoice
from tamio_mcp.api.requests import Endpoint, OneTimeOrder, OrderShipping, Write
from tamio_mcp.errors import Refusal
from tamio_mcp.guard.plan import Amount, Plan
from tamio_mcp.summaries import phrases
from tamio_mcp.summaries.outcome import Preview
from tamio_mcp.summaries.state import UNPAID, State
from tamio_mcp.tools.definition import Desk, WriteTool
from tamio_mcp.tools.lookup import find_invoice
from tamio_mcp.tools.orders import fields, hidden, signs, wording
from tamio_mcp.tools.orders.arguments import OneTimeArguments, ShippingChange, UpdateInvoice
from tamio_mcp.tools.orders.lines import given_lines, kept_lines
from tamio_mcp.tools.orders.terms import Terms, differences, unasked_changes

_MAY_RESET = ("label", "taxes", "payments", "custom_payment", "fulfillment_options", "due_date", "locale", "prefix")


@dataclass(frozen=True)
class Draft:
    order: OneTimeOrder
    customer: Customer
    warnings: list[str]


async def plan_update(desk: Desk, arguments: UpdateInvoice) -> Plan:
    """Never routine: each update overwrites the payment details, and nothing can show that they stay the same."""
    fields.require_a_change(arguments)
    invoice = await find_invoice(desk, arguments.invoice)
    state, name = State(invoice), phrases.invoice_name(invoice)
    if state.recurs:
        raise Refusal(f"Invoice {name} is recurring. Use update_recurring_invoice.")
    if state.is_cancelled:
        raise Refusal(f"Invoice {name} is cancelled. To bill it again, use create_invoice.")
    if invoice.number is None and arguments.invoice_number is None:
        raise fields.cannot_keep("invoice_number")
    draft = await draft_order(desk, arguments, invoice)

    order, before = draft.order, Terms.of_invoice(invoice)
    changes = differences(before, before.after(order, draft.customer), desk.zone)
    evidence = signs.of_invoice_update(order, invoice)
    totals = f"Its total is {money.show(invoice.grand_total, invoice.currency)}."
    if any(change.field in ("lines", "shipping") for change in changes):
        totals += f" The new lines and shipping come to {wording.shown_subtotal(order)}. {wording.tax_note(order)}"
    return Plan(
        write=Write(Endpoint.UPDATE_ORDER, order, invoice.id, fallback_id=invoice.transaction_id),
        preview=Preview(
            action=wording.action(f"Update {phrases.invoice_and_customer(invoice)}", order),
            changes=changes,
            notes=[
                totals,
                *hidden.notes(order),
                *wording.unseen_note(evidence, changes, invoice),
                *wording.email_note(order),
            ],
        ),
        evidence=evidence,
        target=invoice.id,
        invoice=invoice,
        warnings=[
            *_doubts(state),
            *wording.what_is_not_carried(invoice),
            *draft.warnings,
            *wording.consequences(order, invoice, changes),
            *hidden.may_reset(order, _MAY_RESET),
        ],
        amount=Amount(fields.subtotal(order), order.currency),
        replaces=True,
        side_effects=partial(unasked_changes, invoice, None, changes, desk.zone),
    )


async def draft_order(desk: Desk, given: OneTimeArguments, invoice: Invoice) -> Draft:
    """What was given, laid over what the invoice has."""
    currency = given.currency or invoice.currency
    date = fields.order_date(given.date, invoice.date, desk.zone, "date")
    if not currency or not date:
        raise fields.cannot_keep("date" if currency else "currency")
    repriced = invoice.currency not in (None, currency)
    if repriced and (given.products is None or any(product.price is None for product in given.products)):
        raise fields.needs_new_prices("products with a price on every line")
    lines = given_lines(given.products, invoice.products, currency) if given.products else kept_lines(invoice.products)
    if not lines.billed:
        raise fields.cannot_keep("products")
    customer, billed = await fields.order_customer(desk, given.customer, invoice.customer_information)
    order = OneTimeOrder(
        customer=billed,
        date=date,
        due_date=fields.order_date(given.due_date, invoice.due_date, desk.zone, "due_date"),
        currency=currency,
        products=lines.billed,
        shipping=_shipping(given.shipping or ShippingChange(), invoice, currency, repriced),
        prefix=given.prefix or invoice.prefix,
        invoice_number=invoice.number if given.invoice_number is None else given.invoice_number,
        locale=given.locale or invoice.locale,
        send_to_customer=given.send_to_customer,
        **hidden.given_settings(given),
    )
    warnings = [
        *lines.warnings,
        *await wording.number_warnings(desk, order, invoice),
        *fields.date_warnings(order, given, desk.zone),
    ]
    if (fields.subtotal(order) or 0) < 0:
        warnings.append("The lines come to less than nothing. To give money back, use a refund.")
    return Draft(order, customer, warnings)


def _shipping(given: ShippingChange, invoice: Invoice, currency: str, repriced: bool) -> OrderShipping | None:
    label, cost = given.label or invoice.shipping.method, invoice.totals.shipping
    if given.cost is not None:
        cost = money.parse(given.cost, currency, "shipping.cost")
    elif repriced and cost:
        raise fields.needs_new_prices("shipping.cost")
    if not label and not cost:
        return None
    if not label or cost is None:
        raise fields.cannot_keep("shipping.cost" if label else "shipping.label")
    return OrderShipping(label=label, cost=cost)


def _doubts(state: State) -> list[str]:
    invoice, warnings = state.invoice, state.doubts(usual=UNPAID)
    if invoice.paid or invoice.totals.amount_paid:
        warnings.append("The invoice has been paid, at least in part; an update refunds and collects nothing.")
    if invoice.processing_payment:
        warnings.append("A gateway payment for the present total is being processed.")
    if invoice.is_instalment:
        warnings.append("The invoice is paid in instalments, which an update does not change.")
    elif state.may_recur:
        warnings.append("The invoice belongs to a subscription. This changes this one invoice, not later charges.")
    return warnings


UPDATE_INVOICE = WriteTool(
    name="update_invoice",
    title="Update a one-time invoice",
    description="Change a one-time invoice, such as its due date, lines or customer. Pass only what changes, plus "
    "custom_payment or payments, which Tamio needs every time and never shows; what you pass replaces the present "
    "ways to pay. To drop a line, prefer cancel_invoice.",
    arguments=UpdateInvoice,
    plan=plan_update,
)
