"""Other people's text, made safe to show beside ours."""

import json
import re
import unicodedata
from collections.abc import Iterable

# Persian, Indic scripts and emoji need these two; every other format character only hides or reorders text.
_JOINERS = "\u200c\u200d"
_APOSTROPHES = re.compile("['`\u00b4\u02bc\u2018\u2019]")
# Letters that Unicode does not split into a plain one and an accent.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i"})
_PLAIN_WORD = re.compile(r"[\w@.+/#-]{1,80}")


def clean(text: str, limit: int = 80) -> str:
    """One line of at most `limit` characters, free of control and bidirectional characters."""
    line = " ".join(text.split())
    if not line.isprintable():
        line = "".join(c for c in line if c in _JOINERS or unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return line if len(line) <= limit else line[: limit - 1] + "…"


def quoted(text: str, limit: int = 80) -> str:
    """Cleaned and in quotes, so that it cannot pose as words of ours."""
    return json.dumps(clean(text, limit), ensure_ascii=False)


def word(text: str) -> str:
    """An id, code or address: bare while it looks like one, quoted otherwise."""
    return text if _PLAIN_WORD.fullmatch(text) else quoted(text)


def folded(text: str) -> str:
    """For comparing names: no case, accents or apostrophes, and single spaces for all other punctuation."""
    decomposed = unicodedata.normalize("NFKD", _APOSTROPHES.sub("", text).casefold()).translate(_PLAIN_LETTERS)
    return " ".join("".join(c if c.isalnum() else " " for c in decomposed if not unicodedata.combining(c)).split())


def prefix_key(prefix: str) -> str:
    """For comparing invoice prefixes. Separators count only between digits, where they tell 1-11 from 11-1."""
    parts = re.findall(r"[^\W_]+", prefix.casefold())
    return re.sub(r"(?<![0-9])-|-(?![0-9])", "", "-".join(parts))


def first_few(items: Iterable[str], limit: int = 10, separator: str = "; ") -> str:
    everything = list(items)
    rest = [f"and {len(everything) - limit} more"] if len(everything) > limit else []
    return separator.join(everything[:limit] + rest)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def redact(text: str, secret: str) -> str:
    return text.replace(secret, "[redacted]") if secret else text
