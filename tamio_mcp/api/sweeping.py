"""Reading all pages of a list, side by side."""

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from math import ceil
from typing import Generic, Protocol, TypeVar

import anyio

from tamio_mcp.api.connection import Connection, seconds_left
from tamio_mcp.api.errors import Rejected, TamioError
from tamio_mcp.api.records import Page

MAX_PER_PAGE = 50
# Below the cap on reads, so that one long scan does not hold up every other call.
_READERS = 6
_ATTEMPTS_AFTER_429 = 5

Progress = Callable[[int, int | None], Awaitable[None]]


class Listed(Protocol):
    @property
    def id(self) -> str | None: ...


Item = TypeVar("Item", bound=Listed)
Kept = TypeVar("Kept")


@dataclass
class Sweep(Generic[Item, Kept]):
    """One pass over a list. Of each record only its id stays in memory, and whatever `keep` makes of it."""

    connection: Connection
    read_page: Callable[[int], Awaitable[Page[Item]]]
    keep: Callable[[Item], Kept | None]
    progress: Progress | None
    most_records: float
    seconds_to_leave: float
    # The list changed while it was read, so a record may have slipped between two pages.
    shifted: bool = False
    _seen: set[str | None] = field(default_factory=set)
    _pages: dict[int, list[Kept]] = field(default_factory=dict)
    _readers: int = 0
    _error: TamioError | None = None

    @property
    def kept(self) -> list[Kept]:
        return [item for number in sorted(self._pages) for item in self._pages[number]]

    async def run(self, already_read: Page[Item] | None) -> bool:
        """Whether every record was seen."""
        page = already_read or await self._patiently(1)
        first, total = page.items, page.total
        self._take(1, first)
        if total is None:
            return await self._until_an_empty_page(first)
        if first and len(first) < total:
            await self._report(len(first), total)
            # Tamio may serve shorter pages than it is asked for, so the first one sets the size.
            numbers = iter(range(2, ceil(min(total, self.most_records) / len(first)) + 1))
            if len(first) < MAX_PER_PAGE:
                # A list that pages oddly may not page at all, which one more page shows.
                await self._read_on(islice(numbers, 1), len(first), total)
                if len(self._seen) == len(first) and not self._error:
                    return False
            async with anyio.create_task_group() as readers:
                for _ in range(_READERS):
                    self._readers += 1
                    readers.start_soon(self._read_on, numbers, len(first), total)
            if self._error:
                raise self._error
        return len(self._seen) >= total and not self.shifted

    async def _read_on(self, numbers: Iterator[int], size: int, total: int) -> None:
        for number in numbers:
            if self._error or seconds_left() < self.seconds_to_leave:
                return
            throttled = self.connection.times_throttled
            try:
                page = await self._patiently(number)
            except TamioError as error:
                self._error = error
                return
            self.shifted = self.shifted or page.total != total
            self._take(number, page.items)
            await self._report(size * len(self._pages), total)
            if self.connection.times_throttled > throttled and self._readers > 1:
                # Tamio asked for less, so one reader fewer goes on.
                self._readers -= 1
                return

    async def _until_an_empty_page(self, items: list[Item]) -> bool:
        while items and len(self._seen) < self.most_records and seconds_left() > self.seconds_to_leave:
            known = len(self._seen)
            await self._report(known, None)
            items = (await self._patiently(len(self._pages) + 1)).items
            self._take(len(self._pages) + 1, items)
            if items and len(self._seen) == known:
                return False
        return not items

    async def _patiently(self, number: int) -> Page[Item]:
        """A read gives up on 429 after three tries, which is too soon to throw a long scan away."""
        for _ in range(_ATTEMPTS_AFTER_429):
            try:
                return await self.read_page(number)
            except Rejected as error:
                if error.status != 429 or (error.retry_after or 0) > seconds_left() - self.seconds_to_leave:
                    raise
                await anyio.sleep(error.retry_after or 0)
        return await self.read_page(number)

    def _take(self, number: int, items: list[Item]) -> None:
        kept = []
        for item in items:
            if item.id not in self._seen and (wanted := self.keep(item)) is not None:
                kept.append(wanted)
            self._seen.add(item.id)
        self._pages[number] = kept

    async def _report(self, done: int, total: int | None) -> None:
        if self.progress and (total is None or done < total):
            await self.progress(done, total)
