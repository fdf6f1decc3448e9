"""Holding a planned write until it is answered: in the client, or on the approval page."""

from collections.abc import Sequence
from datetime import tzinfo

from tamio_mcp.errors import Refusal
from tamio_mcp.guard import reports
from tamio_mcp.guard.journal import Claim, Intent, Journal, Obstacle
from tamio_mcp.guard.journal.requests import Draft
from tamio_mcp.guard.plan import Batch, Call, Plan, Question
from tamio_mcp.summaries.invoice import InvoiceSummary
from tamio_mcp.summaries.outcome import Shown


async def ask(
    journal: Journal, zone: tzinfo, call: Call, plan: Plan | Batch, claim: Claim, parts: Sequence[Intent]
) -> Question | Obstacle:
    """`parts` are the writes that a yes would send: the claim's own, or the steps of a batch."""
    invoice, state_digest = (plan.invoice, plan.state_digest) if isinstance(plan, Plan) else (None, "")
    warnings, is_above = list(plan.warnings), await journal.is_above_threshold(parts)
    if not is_above and call.channels and "page" not in call.channels:
        secrets = await journal.hold(claim, state_digest, call.channels)
        return secrets if isinstance(secrets, Obstacle) else Question(plan.preview, warnings, invoice, secrets)

    if call.page is None:
        raise Refusal(reports.NOBODY_TO_ASK)
    shown = Shown(
        preview=plan.preview, warnings=warnings, invoice=InvoiceSummary.of(invoice, zone) if invoice else None
    )
    draft = Draft(
        arguments=call.given,
        shown=shown.model_dump_json(exclude_none=True),
        state_digest=state_digest,
        is_above_threshold=is_above,
        page=call.page,
    )
    id = await journal.hold_for_page(claim, draft)
    return id if isinstance(id, Obstacle) else Question(plan.preview, warnings, invoice, {}, id, is_above)
