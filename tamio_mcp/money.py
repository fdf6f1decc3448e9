"""Amounts: major units as text for people, integer minor units for Tamio. No floats."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

from tamio_mcp.errors import Refusal
from tamio_mcp.text import quoted, word

# Fifteen digits survive a JSON parser that reads every number as a double.
MAX_DIGITS = 15

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP UYU BRL"
_CURRENCIES_BY_SIGN = {
    "€": "EUR", "EURO": "EUR", "EUROS": "EUR",
    "$": _DOLLARS, "DOLLAR": _DOLLARS, "DOLLARS": _DOLLARS,
    "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "R$": "BRL",
    "£": "GBP", "¥": "JPY CNY", "\uffe5": "JPY CNY", "円": "JPY", "YEN": "JPY",
    "KR": "SEK NOK DKK ISK", "ZŁ": "PLN", "KČ": "CZK", "₹": "INR", "₩": "KRW", "₺": "TRY",
    "FR": "CHF", "SFR": "CHF", "DKR": "DKK", "NKR": "NOK", "SKR": "SEK", "FT": "HUF", "LEI": "RON", "ЛВ": "BGN",
    "RS": "INR LKR NPR PKR", "R": "ZAR", "RM": "MYR", "RP": "IDR", "TL": "TRY", "ZL": "PLN", "KC": "CZK",
    "NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "MX$": "MXN", "₪": "ILS", "฿": "THB", "₱": "PHP", "₴": "UAH", "元": "CNY",
    "POUND": "GBP", "POUNDS": "GBP",
}  # fmt: skip
_SIGNED_NUMBER = re.compile(r"([^0-9.,]*)([0-9.,](?:[0-9.,' ]*[0-9])?)([^0-9]*)")
_NUMBER = re.compile(
    r"""(?P<whole> [0-9]*
                 | [1-9][0-9]{0,2} (?P<group>[., ']) (?:[0-9]{3}(?P=group))* [0-9]{3}
                 | [1-9][0-9]? (?P<lakh>,) (?:[0-9]{2},)+ [0-9]{3} )
        (?: (?P<point>[.,]) (?P<fraction>[0-9]+) )?""",
    re.VERBOSE,
)
_MINUS = re.compile("^([^0-9.,]*?)[-\u2212\u2013] ?")
# As on price tags: a dash for "no cents", and a point that only ends an abbreviation such as "Fr.".
_NO_CENTS = re.compile("(?<=[0-9])([.,:])[-\u2013\u2014]{1,2}(?![0-9])")
_ABBREVIATION_POINT = re.compile(r"(?<=[^\W\d])\.(?= |$)")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


@cache
def decimals(currency: str | None) -> int | None:
    """The ISO 4217 exponent, or None where the code has none."""
    import iso4217  # Parses an XML table, which start-up does not need.

    try:
        exponent: int | None = iso4217.Currency((currency or "").upper()).exponent
    except ValueError:
        return None
    return exponent


def major(minor: int, currency: str | None) -> str:
    """1250 in EUR is "12.50"."""
    places = decimals(currency)
    if places is None:
        return f"{minor} minor units"
    whole, fraction = divmod(abs(minor), 10**places)
    return f"{'-' if minor < 0 else ''}{whole}" + (f".{fraction:0{places}}" if places else "")


def show(minor: int | None, currency: str | None) -> str:
    """1250 in EUR is "12.50 EUR"."""
    if minor is None:
        return "an unknown amount"
    return f"{major(minor, currency)} {word(currency) if currency else 'of an unknown currency'}"


def show_each(amounts: Iterable[tuple[int, str | None]]) -> str:
    """Added up for each currency: "12.50 EUR and 300 JPY"."""
    totals: Counter[str] = Counter()
    for minor, currency in amounts:
        totals[currency or ""] += minor
    return " and ".join(show(totals[currency], currency) for currency in sorted(totals))


def parse(text: str, currency: str | None, field: str = "amount", *, signed: bool = False) -> int:
    """The minor units that `text` means. Anything with no reading, or with two, is refused."""
    plain = _ABBREVIATION_POINT.sub("", " ".join(text.replace("\u2019", "'").split()))
    plain = _NO_CENTS.sub(lambda dash: ".00" if dash[1] == "." else ",00", plain)
    try:
        if signed and _MINUS.match(plain):
            return -_minor_units(_MINUS.sub(r"\1", plain), (currency or "").upper())
        return _minor_units(plain, (currency or "").upper())
    except ValueError as problem:
        raise Refusal(f"{field} {quoted(text)} {problem}.") from None


def _minor_units(text: str, currency: str) -> int:
    places = decimals(currency)
    if places is None:
        raise ValueError(f"cannot be converted: the currency {quoted(currency)} has no ISO 4217 minor unit")
    not_a_sum = ValueError(f"is not a sum of money. Write it in major units, like {major(1250, currency)}")
    parts = _SIGNED_NUMBER.fullmatch(text)
    if not parts:
        raise not_a_sum
    before, digits, after = parts.groups()
    if before[-1:].isalpha() and digits[0] in ".,":
        raise ValueError("has two readings: the point may end the currency's name. Write the number alone")
    if re.search("[-\u2212\u2013(]", before + after):
        raise ValueError("looks negative. Give a sum without a minus sign, dash or brackets")
    for sign in filter(None, (before.strip().upper(), after.strip().upper())):
        meant = _CURRENCIES_BY_SIGN.get(sign) or (sign if decimals(sign) is not None else None)
        if meant is None:
            raise not_a_sum
        if currency not in meant.split():
            raise ValueError(f"names another currency. Give the sum in {currency}; nothing is converted")

    number = _NUMBER.fullmatch(_without_ambiguity(digits, currency, places))
    if not number or (number["point"] and number["point"] in (number["group"], number["lakh"])):
        raise not_a_sum
    fraction = (number["fraction"] or "").rstrip("0")
    if len(fraction) > places:
        raise ValueError(f"has too many decimals: {currency} has {places or 'none'}. Round it and try again")
    minor = re.sub(r"\D", "", number["whole"]) + fraction.ljust(places, "0")
    if len(minor.lstrip("0")) > MAX_DIGITS:
        raise ValueError(f"is too large: the limit is {MAX_DIGITS} digits. Check the sum")
    return int(minor or "0")


def _without_ambiguity(digits: str, currency: str, places: int) -> str:
    """One separator before three digits may mark thousands or decimals."""
    match = _THOUSANDS_OR_DECIMALS.fullmatch(digits)
    # "1.234" is how this server itself writes three-decimal currencies.
    if not match or (places == 3 and match[1] == "."):
        return digits
    thousands = digits.replace(match[1], "")
    if places == 0 and match[1] == ",":
        return thousands
    raise ValueError(
        f"has two readings: {thousands}, or {digits.replace(',', '.')} with three decimals "
        f"({currency} has {places or 'none'}). Write it without a thousands separator"
    )
