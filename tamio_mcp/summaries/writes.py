"""A journal entry, as the model reads it."""

from tamio_mcp import money
from tamio_mcp.summaries.base import Text
from tamio_mcp.summaries.rows import Row
from tamio_mcp.text import word


def shown_amount(minor: int | None, currency: str | None, at_most: bool) -> str | None:
    if minor is None:
        return None
    return f"up to {money.show(minor, currency)}" if at_most else money.show(minor, currency)


class WriteRow(Row):
    journal_id: int | None = None
    time: str
    caller: Text
    action: str
    outcome: str
    confirmed_by: str | None = None
    approver: Text | None = None
    approval_id: str | None = None
    detail: str | None = None

    def text(self) -> str:
        return self._cells(
            self.journal_id and f"entry {self.journal_id}",
            self.time,
            self.outcome,
            f"asked by {word(self.caller)}",
            self.confirmed_by and f"confirmed by {self.confirmed_by}",
            self.approver and f"answered by {word(self.approver)}",
            self.approval_id and f"approval_id {self.approval_id}",
            self.action,
            self.detail,
        )
