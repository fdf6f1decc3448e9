"""A name for each line of a statement, by which it is known again in another export.

The bank's id cannot be that name: some banks reuse ids, and some formats have none. So a line goes by its content, then
its id, then its place among lines that share both. Two real identical payments thus stay two.
"""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from tamio_mcp.books.transfers import Transfer
from tamio_mcp.text import folded

_NO_ID = "-"


def line_keys(transfers: Sequence[Transfer], recorded: Collection[str]) -> list[str]:
    """A line that is among `recorded` gets the key that it has there."""
    seen: Counter[str] = Counter()
    keys = []
    for transfer in transfers:
        stem = f"{content_key(transfer)}:{_short(transfer.id.strip()) if transfer.id.strip() else _NO_ID}"
        seen[stem] += 1
        keys.append(f"{stem}:{seen[stem]}")

    # The same payment in a format with ids, and in one without.
    unclaimed: dict[str, list[str]] = defaultdict(list)
    for key in sorted(set(recorded) - set(keys)):
        unclaimed[key.partition(":")[0]].append(key)
    for position, key in enumerate(keys):
        content, id, _ = key.split(":")
        others = unclaimed.get(content, [])
        same = next((other for other in others if (id == _NO_ID) != (other.split(":")[1] == _NO_ID)), None)
        if same and key not in recorded:
            others.remove(same)
            keys[position] = same
    return keys


def content_key(transfer: Transfer) -> str:
    """Without spaces, since formats wrap a reference in different places."""
    texts = (folded(text).replace(" ", "") for text in (transfer.payer, transfer.message))
    return f"{transfer.date}/{_short(json.dumps([transfer.amount, transfer.currency, *texts]))}"


def _short(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]
