"""Money that came in, whatever it was read from."""

import re
from dataclasses import dataclass, field
from datetime import date

MAX_BYTES = 20 * 1024 * 1024
MAX_LINES = 50_000
# Some exports write the end-to-end id into the reference, and then label the payer's message too.
_SEPA_LABELS = re.compile(r"(?:EREF[+:]|End-to-End-Ref\.?:) ?\S{1,35}?(?=\s|$|SVWZ\+)|SVWZ\+")


@dataclass(frozen=True, slots=True)
class Transfer:
    date: date
    amount: int
    currency: str
    payer: str = ""
    reference: str = ""
    # The bank's own, if it gives one.
    id: str = ""
    # The payer's own, often a counter of their software. Many exports leave it out.
    end_to_end_id: str = ""
    # Sentences: why it may be no payment, and which debit takes it back.
    doubt: str = ""
    reversal: str = ""

    @property
    def message(self) -> str:
        """The part of the reference that every export of this payment has."""
        return _SEPA_LABELS.sub(" ", self.reference)


@dataclass(frozen=True, slots=True)
class Debit:
    """Money that went out, and may take a credit back. Its line has no sign, and the other party as its payer."""

    line: Transfer
    is_marked_as_reversal: bool = False


@dataclass(frozen=True)
class Statement:
    # Booked credits only, in the source's order.
    transfers: list[Transfer]
    warnings: list[str] = field(default_factory=list)
    # Debits, reversals and pending lines.
    left_out: int = 0
    debits: list[Debit] = field(default_factory=list)


@dataclass(frozen=True)
class Columns:
    """How to read a CSV file that has two readings. Each column goes by its header, or its position from 1."""

    date: str | None = None
    amount: str | None = None
    credit: str | None = None
    debit: str | None = None
    direction: str | None = None
    currency: str | None = None
    payer: str | None = None
    reference: str | None = None
    id: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
