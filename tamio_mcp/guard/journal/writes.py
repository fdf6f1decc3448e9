"""The table of writes. Each function works inside the transaction that it is given."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

from tamio_mcp.guard.journal.entries import NEW, Entry, Intent, Outcome
from tamio_mcp.guard.journal.store import Moment, Transaction, insert

_STORED = [field.name for field in fields(Entry) if field.name != "age"]
_UNSETTLED = "outcome IN ('sending', 'unknown')"


def record(
    db: Transaction, intent: Intent, outcome: Outcome, confirmed_by: str, preview_id: str | None, seconds: float = 0
) -> Entry:
    next_revision = revision(db) + 1
    row = vars(intent) | {
        "at_most": int(intent.at_most),
        "is_refund": int(intent.is_refund),
        "revision": next_revision,
        "preview_id": preview_id,
        "confirmed_by": confirmed_by,
        "outcome": outcome,
        "detail": "",
        "started_at": db.now.time,
        "started_uptime": db.now.uptime,
        "sending_until": db.now.time + seconds,
        "ended_at": None if outcome == "sending" else db.now.time,
    }
    insert(db, "writes", row)
    return _select(db, "revision = :revision", revision=next_revision)[0]


def conclude(db: Transaction, id: int, outcome: Outcome, detail: str, overrule: bool) -> None:
    where = "id = :id" if overrule else f"id = :id AND {_UNSETTLED}"
    db.run(
        f"UPDATE writes SET outcome = :outcome, detail = :detail, ended_at = :now, revision = :revision WHERE {where}",
        id=id,
        outcome=outcome,
        detail=detail,
        now=db.now.time,
        revision=revision(db) + 1,
    )


def name_invoice(db: Transaction, id: int, invoice_id: str, number: str | None) -> None:
    statement = "UPDATE writes SET invoice_id = :invoice_id, invoice_number = :number WHERE id = :id"
    db.run(statement, id=id, invoice_id=invoice_id, number=number)


def revision(db: Transaction) -> int:
    return int(next(db.rows("SELECT coalesce(max(revision), 0) AS latest FROM writes"))["latest"])


def by_id(db: Transaction, id: int) -> Entry | None:
    return next(iter(_select(db, "id = :id", id=id)), None)


def for_preview(db: Transaction, preview_id: str) -> Entry | None:
    return next(iter(_select(db, "preview_id = :preview_id", preview_id=preview_id)), None)


def unsettled(db: Transaction) -> list[Entry]:
    return _select(db, _UNSETTLED)


def about(db: Transaction, service: str, subject: Collection[str]) -> list[Entry]:
    ids = {f"id{position}": id for position, id in enumerate(subject)}
    listed = ", ".join(f":{name}" for name in ids)
    where = f"target IN ({listed}) OR invoice_id IN ({listed}) OR instalment_id IN ({listed})"
    return [entry for entry in _select(db, where, **ids) if entry.service == service]


def creates_since(db: Transaction, service: str, since: float) -> list[Entry]:
    where = "started_at > :since AND service = :service AND target LIKE :new"
    return _select(db, where, since=since, service=service, new=f"{NEW}%")


def refunded_since(db: Transaction, account: str, currency: str, since: float) -> int:
    """Writes in flight and unknown ones count: they may have moved money."""
    query = (
        "SELECT coalesce(sum(amount), 0) AS used FROM writes WHERE is_refund = 1 AND account = :account "
        "AND currency = :currency AND started_at > :since AND outcome IN ('done', 'sending', 'unknown')"
    )
    return int(next(db.rows(query, account=account, currency=currency, since=since))["used"])


def between(db: Transaction, start: float, end: float) -> Iterator[Entry]:
    query = "SELECT * FROM writes WHERE started_at >= :start AND started_at < :end ORDER BY id"
    return (_entry(row, db.now) for row in db.rows(query, start=start, end=end))


def _select(db: Transaction, where: str, **values: object) -> list[Entry]:
    """Oldest first. Sorted here, because ORDER BY would tempt the database to walk the whole table."""
    entries = (_entry(row, db.now) for row in db.rows(f"SELECT * FROM writes WHERE {where}", **values))
    return sorted(entries, key=lambda entry: entry.id)


def _entry(row: Mapping[str, Any], now: Moment) -> Entry:
    values = {name: row[name] for name in _STORED}
    values.update(at_most=bool(row["at_most"]), is_refund=bool(row["is_refund"]))
    started = Moment(row["started_at"], row["started_uptime"])
    if row["outcome"] == "sending" and now.is_past(started, row["sending_until"] - started.time):
        # Still "sending" after its deadline, it has lost its process.
        values["outcome"] = "unknown"
    return Entry(**values, age=now.time - (row["ended_at"] or started.time))
