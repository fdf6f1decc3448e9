"""The result of a write tool, and the preview that comes before it."""

from typing import Annotated, Literal

from pydantic import WithJsonSchema

from tamio_mcp.summaries.base import Result, Summary
from tamio_mcp.summaries.invoice import InvoiceSummary
from tamio_mcp.summaries.rows import SubscriptionRow

# Spelling the summary's schema out again in every write tool would triple the tool list.
_AS_GET_INVOICE = WithJsonSchema({"type": "object", "description": "As get_invoice returns it"})


class Change(Summary):
    field: str
    before: str
    after: str

    def text(self) -> str:
        return f"{self.field}: {self.before} -> {self.after}"


class Preview(Summary):
    """A write in plain words: which invoice, which customer, how much, and what follows."""

    action: str
    changes: list[Change] = []
    notes: list[str] = []

    def text(self) -> str:
        return "\n".join([self.action, *(f"- {change.text()}" for change in self.changes), *self.notes])


class WriteResult(Result):
    status: Literal["needs_confirmation", "done", "declined", "unknown"]
    message: str
    preview: str | None = None
    confirmation_token: str | None = None
    journal_id: int | None = None
    replayed: bool | None = None
    invoice: Annotated[InvoiceSummary, _AS_GET_INVOICE] | None = None
    subscription: SubscriptionRow | None = None

    def text_lines(self) -> list[str]:
        """Warnings come before the token and the summary, where they cannot be missed."""
        lines = [f"{self.status}: {self.message}", *action_first(self.preview or "", self.warnings)]
        if self.confirmation_token:
            lines.append(f"confirmation_token: {self.confirmation_token}")
        if self.journal_id:
            lines.append(f"Recorded in this server's journal as entry {self.journal_id}.")
        if self.subscription:
            lines.append(f"Subscription now: {self.subscription.text()}")
        return lines + (self.invoice.text_lines() if self.invoice else [])


def action_first(preview: str, warnings: list[str]) -> list[str]:
    """Clients cut the end off a long text without a mark, so the details come last."""
    lines = preview.splitlines()
    return [*lines[:1], *(f"Warning: {warning}" for warning in warnings), *lines[1:]]
