"""The operator's ceilings on refunds."""

from collections.abc import Mapping

from tamio_mcp import money
from tamio_mcp.errors import Refusal
from tamio_mcp.guard.journal import writes
from tamio_mcp.guard.journal.entries import Intent
from tamio_mcp.guard.journal.store import Transaction
from tamio_mcp.settings import Settings
from tamio_mcp.text import word

WINDOW_SECONDS = 24 * 3600
_ESCALATE = "Do not split it or work around the limit; hand it to whoever runs this server."


def check(db: Transaction, intent: Intent, settings: Settings) -> None:
    if not intent.is_refund or not (settings.refund_limit or settings.daily_refund_limit):
        return
    amount, currency = intent.amount, intent.currency
    if amount is None or currency is None:
        raise Refusal("Refund limits are set, and Tamio does not show how much this would be. Give an exact amount.")
    refund, advice = f"A refund of {money.show(amount, currency)}", _ESCALATE
    if intent.at_most:
        refund = f"A refund of up to {money.show(amount, currency)}"
        advice = f"If the real sum is smaller, give it as the amount instead of full. Otherwise: {_ESCALATE}"

    each = _limit(settings.refund_limit, currency, "TAMIO_REFUND_LIMIT")
    if each is not None and amount > each:
        raise Refusal(f"{refund} is over the limit of {money.show(each, currency)} (TAMIO_REFUND_LIMIT). {advice}")

    daily = _limit(settings.daily_refund_limit, currency, "TAMIO_DAILY_REFUND_LIMIT")
    if daily is None:
        return
    used = writes.refunded_since(db, intent.account, currency, db.now.time - WINDOW_SECONDS)
    if used + amount > daily:
        raise Refusal(
            f"{refund} would pass the limit of {money.show(daily, currency)} in 24 hours "
            f"(TAMIO_DAILY_REFUND_LIMIT): {money.show(used, currency)} is used. {advice}"
        )


def _limit(limits: Mapping[str, int] | None, currency: str, variable: str) -> int | None:
    if limits and currency not in limits:
        raise Refusal(f"Refunds in {word(currency)} are not allowed: {variable} does not list it. {_ESCALATE}")
    return limits[currency] if limits else None
