"""Dates as people write them, read and shown in one configured zone."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from tamio_mcp.errors import Refusal
from tamio_mcp.text import quoted

# Noon stays the same day in whichever nearby zone Tamio shows it.
NOON = time(12)
START_OF_DAY = time.min
END_OF_DAY = time(23, 59, 59)

# Spelled out because strptime would follow the machine's locale.
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_NAMED_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}
_YEARS = range(1971, 2200)


def parse(text: str, zone: tzinfo, field: str = "date", bare_at: time = NOON) -> datetime:
    """The instant that `text` means, in UTC. A date without a time is taken at `bare_at` in `zone`."""
    try:
        moment = _read(" ".join(text.split()).lower(), zone)
        if moment.year not in _YEARS:
            raise ValueError(f"is outside the years {_YEARS[0]} to {_YEARS[-1]}. Check the year")
    except ValueError as problem:
        raise Refusal(f"{field} {quoted(text)} {problem}.") from None
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, bare_at, zone)
    return moment.astimezone(UTC).replace(microsecond=0)


def days_ahead(text: str) -> int | None:
    """14 for "in 2 weeks" or "+14d". None for any other kind of date."""
    ahead = re.fullmatch(r"(?:in |\+ ?)([0-9]{1,3}) ?(d|days?|w|weeks?)", " ".join(text.lower().split()))
    if not ahead:
        return None
    return int(ahead[1]) * (7 if ahead[2].startswith("w") else 1)


def is_whole_day(text: str, zone: tzinfo) -> bool:
    """Whether `text`, which `parse` accepts, names a day and no time."""
    return not isinstance(_read(" ".join(text.split()).lower(), zone), datetime)


def to_wire(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def from_wire(value: int | str | None) -> datetime | None:
    """A date as Tamio reports it. Zero and anything unreadable mean "none"."""
    try:
        if isinstance(value, str) and not value.isdecimal():
            moment = datetime.fromisoformat(value)
            moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        else:
            moment = datetime.fromtimestamp(int(value or 0), UTC)
    except (ValueError, OverflowError, OSError):
        return None
    return moment if moment.year in _YEARS else None


def day(value: int | str | None, zone: tzinfo) -> str | None:
    found = local_day(value, zone)
    return found.isoformat() if found else None


def local_day(value: int | str | None, zone: tzinfo) -> date | None:
    moment = from_wire(value)
    return moment.astimezone(zone).date() if moment else None


def minute(timestamp: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(timestamp, zone).strftime("%Y-%m-%d %H:%M %Z")


def _read(text: str, zone: tzinfo) -> date:
    if text in _NAMED_DAYS:
        return datetime.now(zone).date() + timedelta(days=_NAMED_DAYS[text])
    if (ahead := days_ahead(text)) is not None:
        return datetime.now(zone).date() + timedelta(days=ahead)
    if re.fullmatch(r"[0-9]{9,10}", text):
        return datetime.fromtimestamp(int(text), UTC)
    if re.fullmatch(r"[0-9]{12,13}", text):
        raise ValueError("looks like Unix milliseconds. Give seconds, or a date like 2026-03-25")
    if re.match(r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}[t ][0-9]", text):
        return _date_time(text, zone)
    if compact := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", text):
        return _calendar_day(*map(int, compact.groups()))
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=[0-9])(st|nd|rd|th)\b|\bof\b", "", text)
    return _spelled_day(re.split(r"[ ,./-]+", text.strip(" ,.")), zone)


def _date_time(text: str, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(re.sub(r" ?(utc|gmt)$", "z", text).upper())
    except ValueError:
        raise ValueError("is not a date and time. Write it like 2026-03-25T14:30:00Z") from None
    if moment.tzinfo:
        return moment
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise ValueError(f"falls in a clock change in {zone}. Add an offset such as +01:00")
    return local


def _spelled_day(parts: list[str], zone: tzinfo) -> date:
    numbers = [part for part in parts if re.fullmatch(r"[0-9]{1,2}|[0-9]{4}", part)]
    months = [n for part in parts for n, name in enumerate(_MONTHS, 1) if len(part) >= 3 and name.startswith(part)]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
        raise ValueError(f"is not a date. Write it like {datetime.now(zone).date()}, which is today")
    if len(numbers[0]) == 4:
        year, *rest = map(int, numbers)
        return _calendar_day(year, *months, *rest)
    if len(numbers[-1]) != 4:
        raise ValueError("needs a four-digit year. Write it like 2026-03-25")
    if months:
        return _calendar_day(int(numbers[1]), months[0], int(numbers[0]))
    first, second, year = map(int, numbers)
    if first != second and max(first, second) <= 12:
        readings = _calendar_day(year, second, first), _calendar_day(year, first, second)
        both = " or ".join(f"{d} ({d.day} {_MONTHS[d.month - 1].title()})" for d in readings)
        raise ValueError(f"has two readings: {both}. Ask which is meant, and send it in that form")
    return _calendar_day(year, min(first, second), max(first, second))


def _calendar_day(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is not a day in the calendar. Check it, and write it like 2026-03-25") from None
