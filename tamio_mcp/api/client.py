"""One method for each thing that can be asked of Tamio."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal, Self, TypeVar, cast

import httpx

from tamio_mcp.api import sweeping
from tamio_mcp.api.connection import Connection, seconds_left
from tamio_mcp.api.errors import NOT_FOUND, NotSent, Rejected, Unreadable
from tamio_mcp.api.records import Customer, Invoice, Page, Product, Scan, Subscription, WriteReply, is_uuid, normal_id
from tamio_mcp.api.requests import Write
from tamio_mcp.api.sweeping import Kept, Sweep
from tamio_mcp.settings.variables import DEFAULT_BASE_URL
from tamio_mcp.text import quoted

MAX_PER_PAGE = sweeping.MAX_PER_PAGE
MAX_SCAN_PAGES = 20
# Unlike dates, numbers have next to no ties, which could fall differently on two pages.
BY_NUMBER = {"sort_by": "invoice_id", "order": "asc"}
_SECONDS_KEPT_AFTER_SCAN = 20
_SECONDS_KEPT_AFTER_SWEEP = 3
_SWEEP_ATTEMPTS = 3

Query = Mapping[str, str | int | None]
Progress = sweeping.Progress
Kind = Literal["invoice", "customer", "subscription", "product"]
T = TypeVar("T", bound=Invoice | Customer | Subscription | Product)

_KINDS: dict[type, Kind] = {Invoice: "invoice", Customer: "customer", Subscription: "subscription", Product: "product"}


class TamioClient:
    """Reads take the record type: `await tamio.retrieve(Invoice, id)`. Writes sent from here are not guarded."""

    def __init__(
        self,
        api_key: str,
        base_url: str = DEFAULT_BASE_URL,
        timeout: float = 20,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._connection = Connection(api_key, base_url, timeout, transport)
        self._timeout = timeout

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._connection.aclose()

    async def retrieve(self, record: type[T], id: str) -> T:
        kind, id = _KINDS[record], normal_id(id)
        if kind == "product":
            raise NotSent("Tamio has no way to read one product. List them instead.")
        found = (await self._connection.get(_path(f"/{kind}s/retrieve", id))).get(kind)
        if not found or not isinstance(found, dict):
            raise Unreadable(f"Tamio's reply holds no {kind}")
        answered_id = str(found.get("id"))
        if is_uuid(answered_id) and normal_id(answered_id) != id:
            raise Unreadable(f"Tamio answered with another {kind} than the one asked for")
        return _read(record, {**found, "id": id})

    async def page(self, record: type[T], query: Query, page: int = 1, per_page: int = MAX_PER_PAGE) -> Page[T]:
        """`query` takes Tamio's own list parameters; those that are None are left out."""
        key = f"{_KINDS[record]}s"
        given = {name: value for name, value in query.items() if value is not None}
        reply = await self._connection.get(f"/{key}/list", {"page": page, "per_page": per_page, **given})
        rows, total = reply.get(key), str(reply.get("total_results"))
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise Unreadable(f'Tamio\'s reply has no list under "{key}"; its keys are {quoted(", ".join(reply))}')
        return Page([_read(record, row) for row in rows], int(total) if total.isdecimal() else None)

    async def scan(
        self, record: type[T], query: Query, progress: Progress | None = None, first: Page[T] | None = None
    ) -> Scan[T]:
        """Every match, as far as the limit and the caller's deadline allow. `first` is page 1, if already read."""
        most = MAX_SCAN_PAGES * MAX_PER_PAGE
        return await self._sweep(record, query, lambda item: item, progress, first, most, _SECONDS_KEPT_AFTER_SCAN)

    async def sweep(
        self, record: type[T], query: Query, keep: Callable[[T], Kept | None], progress: Progress | None = None
    ) -> Scan[Kept]:
        """For a list of any length: only what `keep` makes of each record is held."""
        return await self._sweep(record, query, keep, progress, None, math.inf, _SECONDS_KEPT_AFTER_SWEEP)

    async def _sweep(
        self,
        record: type[T],
        query: Query,
        keep: Callable[[T], Kept | None],
        progress: Progress | None,
        first: Page[T] | None,
        most_records: float,
        seconds_to_leave: float,
    ) -> Scan[Kept]:
        # Oldest first, so that a record made meanwhile does not shift the pages.
        ordered = {**query, **BY_NUMBER} if _KINDS[record] == "invoice" else {**query, "order": "asc"}
        for _ in range(_SWEEP_ATTEMPTS):
            sweep = Sweep(
                self._connection, partial(self.page, record, ordered), keep, progress, most_records, seconds_to_leave
            )
            complete = await sweep.run(first)
            if not sweep.shifted:
                break
            first = None
        return Scan(sweep.kept, complete)

    async def send(self, write: Write) -> WriteReply:
        fair_time = min(self._timeout, 0.9 * seconds_left())
        try:
            return await self._post(write, write.id)
        except Rejected as error:
            if error.code != NOT_FOUND or write.fallback_id in (None, "", write.id):
                raise
        if seconds_left() < fair_time:
            raise NotSent("Tamio is so slow that too little time is left to send this safely. Try again shortly.")
        return await self._post(write, write.fallback_id)

    async def _post(self, write: Write, id: str | None) -> WriteReply:
        reply = await self._connection.post(write.endpoint if id is None else _path(write.endpoint, id), write.json)
        if not _says_success(reply, id):
            raise Unreadable("Tamio answered HTTP 200, but the reply does not say that it succeeded")
        return WriteReply.model_validate(reply)


def _read(record: type[T], fields: Mapping[str, object]) -> T:
    return cast(T, record.model_validate(fields))


def _says_success(reply: Mapping[str, object], id: str | None) -> bool:
    status = str(reply.get("status"))
    if status.isdecimal():
        return status.startswith("2")
    # Tamio's older documentation answers mark-paid with the invoice's id alone, and does not say under which key.
    if id is not None and id in (normal_id(value) for value in reply.values() if isinstance(value, str)):
        return "status" not in reply or reply.get("object") == "invoice"
    return "status" not in reply and bool(reply.keys() & {"invoice", "transaction", "subscription", "customer", "url"})


def _path(endpoint: str, id: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,200}", id):
        raise NotSent(f"{quoted(id)} is not a Tamio id. Use an id exactly as a search shows it.")
    return f"{endpoint}/{id}"
