"""How to tell that a write happened, as data, so that any process can check it later."""

from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel, ConfigDict

from tamio_mcp.api.records import Customer, Invoice, Subscription
from tamio_mcp.guard.journal import Intent
from tamio_mcp.summaries.facts import Facts, Subject, facts_of


@dataclass
class Sighting:
    """What a read-back found."""

    invoice: Invoice | None = None
    subscription: Subscription | None = None
    shows_change: bool = False
    failed: bool = False
    customer: Customer | None = None

    @property
    def records(self) -> list[Subject]:
        """The one that the write was aimed at comes first."""
        return [record for record in (self.customer, self.subscription, self.invoice) if record]


class Evidence(BaseModel):
    """The write happened if a record has every fact of any one sign. With no signs, only a person can tell."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    signs: list[Facts] = []
    subscription_id: str | None = None
    # A customer's id, or the email of one that is being created.
    customer: str | None = None
    # For a create: where the new invoice would be listed, and what was listed there before.
    search: dict[str, str] | None = None
    known_ids: list[str] = []
    # Too weak to prove the write, but enough to tell that reads have caught up with it once it is known to be done:
    # facts that another write could have caused too, and figures that it raises to at least this much.
    traces: list[Facts] = []
    floors: dict[str, int] = {}

    @classmethod
    def of(cls, intent: Intent) -> Self:
        return cls.model_validate_json(intent.evidence)

    def matches(self, record: Subject) -> bool:
        return _has_any(facts_of(record), self.signs)

    def shows_in(self, record: Subject) -> bool | None:
        """Whether a read has caught up with this write. None if the write leaves nothing to see."""
        if not (self.signs or self.traces or self.floors):
            return None
        facts = facts_of(record)
        reached = any(int(facts.get(name) or 0) >= floor for name, floor in self.floors.items())
        return reached or _has_any(facts, [*self.signs, *self.traces])

    def without_proof(self) -> Self:
        return self.model_copy(update={"signs": [], "traces": [*self.traces, *self.signs]})


def new_signs(before: Subject, *signs: Facts) -> list[Facts]:
    """The signs that are not true yet. One that was true before the write proves nothing after it."""
    facts = facts_of(before)
    return [sign for sign in signs if sign and not _has_any(facts, [sign])]


def _has_any(facts: Facts, signs: list[Facts]) -> bool:
    return any(sign and all(facts.get(name) == value for name, value in sign.items()) for sign in signs)
