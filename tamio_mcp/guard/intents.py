"""A plan, as the journal keeps it."""

from tamio_mcp.guard.journal import Intent, Journal
from tamio_mcp.guard.journal.entries import digest
from tamio_mcp.guard.plan import Amount, Call, Plan
from tamio_mcp.summaries import phrases


def intent_of(call: Call, plan: Plan, journal: Journal) -> Intent:
    amount = plan.amount or Amount(None, None)
    return Intent(
        service=journal.service,
        account=journal.account,
        caller=call.caller,
        client=call.client,
        tool=call.tool,
        arguments_digest=digest(call.arguments),
        target=plan.target,
        invoice_id=plan.invoice.id if plan.invoice else None,
        invoice_number=phrases.number(plan.invoice) if plan.invoice else None,
        instalment_id=plan.instalment_id,
        action=plan.preview.action,
        amount=amount.minor,
        currency=amount.currency,
        at_most=amount.at_most,
        is_refund=plan.is_refund,
        blocks=plan.blocks,
        bank_line=plan.bank_line.key if plan.bank_line else None,
        bank_line_pays=" ".join(plan.bank_line.pays) if plan.bank_line else None,
        request=plan.request,
        evidence=plan.evidence.model_dump_json(exclude_defaults=True),
    )
