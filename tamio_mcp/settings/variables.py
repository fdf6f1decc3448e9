"""Each variable, with the function that reads it or says what is wrong with it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tamio_mcp import money
from tamio_mcp.settings.addresses import is_safe_url
from tamio_mcp.text import quoted

DEFAULT_BASE_URL = "https://api.tamio.com/v2"
MIN_SECRET_LENGTH = 16
KEY_PLACEHOLDER = "PASTE-YOUR-TAMIO-SECRET-KEY"
# What a client, bundle host or wrapper replaces with the value, and leaves as it is when it has none.
REFERENCE = re.compile(r"\$\{.*\}|\{(env|file):.*\}|\$[A-Z_][A-Z_0-9]*|%[A-Z_][A-Z_0-9]*%|op://.*")


@dataclass(frozen=True)
class HttpToken:
    name: str
    secret: str = field(repr=False)
    read_only: bool
    # Signs in to the approval page, and does nothing else.
    approves: bool = False


def _items(text: str) -> list[str]:
    items = [item.strip() for item in text.split(",") if item.strip()]
    if not items:
        raise ValueError("the list is empty. Name at least one item, or unset the variable")
    return items


def bare_key(text: str) -> str:
    """Empty if the text only stands in for a key."""
    key = text.strip().removeprefix("Bearer ").strip("\"' ")
    return "" if key == KEY_PLACEHOLDER or REFERENCE.fullmatch(key) else key


def _api_key(text: str) -> str:
    key = bare_key(text)
    if not re.fullmatch(r"[!-~]*", key):
        raise ValueError("the key has spaces or unusual characters. Copy it again from Tamio's dashboard")
    return key


def _base_url(text: str) -> str:
    if not is_safe_url(text) or "?" in text:
        raise ValueError(f"use an https address like {DEFAULT_BASE_URL} (http only on loopback), with no query or user")
    return text.rstrip("/")


def _webhook_url(text: str) -> str:
    if not is_safe_url(text):
        raise ValueError("use the webhook's whole https address (http only on loopback)")
    return text


def _public_url(text: str) -> str:
    origin = text.rstrip("/").removesuffix("/mcp")
    if not is_safe_url(origin) or urlsplit(origin).path or "?" in origin:
        raise ValueError("use an address like https://billing.example.com (http only on loopback), with no path")
    return origin


def _issuer(text: str) -> str:
    issuer = text.removesuffix("/.well-known/openid-configuration")
    if not is_safe_url(issuer) or "?" in issuer:
        raise ValueError("use the provider's issuer, like https://login.example.com (http only on loopback)")
    return issuer


def _database_url(text: str) -> str:
    # With a bare @ or / in it, part of the password would be taken for the host or database, and shown in messages.
    if not re.fullmatch(r"postgres(ql)?://([^@/?#\[\]\s]*@)?[\w.,:%\[\]-]*(/[^@?\s]*)?(\?[^@\s]*)?", text):
        raise ValueError(
            "use an address like postgresql://tamio:password@db.example.com/tamio. "
            "In the password, write @ as %40, / as %2F, ? as %3F and # as %23"
        )
    return text


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", text) or not 0 < float(text) < math.inf:
        raise ValueError("give a number of seconds above zero, such as 20")
    return float(text)


def _folder(text: str) -> Path:
    path = Path(text).expanduser()
    if not path.is_absolute():
        # Clients start servers in different working folders, and two journals would not protect each other.
        raise ValueError("give an absolute path, so that every server process finds the same folder")
    return path


def _confirm(text: str) -> str:
    if text.lower() not in ("auto", "person", "token", "page"):
        raise ValueError("use auto, person, page or token")
    return text.lower()


def _switch(text: str) -> bool:
    if text.lower() not in ("true", "1", "yes", "on", "false", "0", "no", "off"):
        raise ValueError("use true or false")
    return text.lower() in ("true", "1", "yes", "on")


def _limits(text: str) -> dict[str, int]:
    limits = {}
    for item in _items(text):
        code, colon, amount = item.partition(":")
        currency = code.strip().upper()
        if not colon or currency in limits:
            raise ValueError("name each currency once, like EUR:200,USD:250.50, with no thousands separators")
        limits[currency] = money.parse(amount, currency, "the limit")
    return limits


def _http_tokens(text: str) -> tuple[HttpToken, ...]:
    tokens: list[HttpToken] = []
    # Entries are named by position: in a malformed one, any part may be the secret.
    for position, item in enumerate(_items(text), 1):
        parts = re.fullmatch(r"([\w.@ -]{1,64}?) *: *([!-9;-~]+)(?: *: *(read|approve))?", item, re.IGNORECASE)
        if not parts:
            raise ValueError(f"entry {position} must be name:secret, name:secret:read or name:secret:approve")
        if len(parts[2]) < MIN_SECRET_LENGTH:
            raise ValueError(f"the secret in entry {position} is too short. Use {MIN_SECRET_LENGTH} characters or more")
        if any(token.secret == parts[2] for token in tokens):
            raise ValueError(f"entry {position} repeats a secret. Give each agent their own")
        role = (parts[3] or "").lower()
        tokens.append(HttpToken(parts[1], parts[2], read_only=bool(role), approves=role == "approve"))
    return tuple(tokens)


def _hosts(text: str) -> tuple[str, ...]:
    hosts = tuple(_items(text.lower()))
    if not all(re.fullmatch(r"[a-z0-9_.-]+|\[[0-9a-f:]+\]", host) for host in hosts):
        raise ValueError("list host names like billing.example.com, with no scheme, port or wildcard")
    return hosts


def _zone(text: str) -> tzinfo:
    import zoneinfo  # Not needed for the default, UTC.

    names = {name.lower(): name for name in zoneinfo.available_timezones() - {"localtime"}}
    if text.lower() not in names:
        raise ValueError(f"{quoted(text)} is not a time zone. Use a name like Europe/Berlin")
    return zoneinfo.ZoneInfo(names[text.lower()])


VARIABLES: dict[str, Callable[[str], Any]] = {
    "TAMIO_API_KEY": _api_key,
    "TAMIO_BASE_URL": _base_url,
    "TAMIO_TIMEOUT": _seconds,
    "TAMIO_STATE_DIR": _folder,
    "TAMIO_CONFIRM": _confirm,
    "TAMIO_READ_ONLY": _switch,
    "TAMIO_TOOLS": lambda text: frozenset(_items(text.lower())),
    "TAMIO_REFUND_LIMIT": _limits,
    "TAMIO_DAILY_REFUND_LIMIT": _limits,
    "TAMIO_HTTP_TOKENS": _http_tokens,
    "TAMIO_HTTP_ALLOWED_HOSTS": _hosts,
    "TAMIO_TIMEZONE": _zone,
    "TAMIO_STRICT_SCHEMAS": _switch,
    "TAMIO_DEFAULT_CUSTOM_PAYMENT": str,
    "TAMIO_DEFAULT_PAYMENTS": lambda text: tuple(_items(text)),
    "TAMIO_STATEMENTS_DIR": _folder,
    "TAMIO_APPROVAL_ABOVE": _limits,
    "TAMIO_NOTIFY_URL": _webhook_url,
    "TAMIO_PUBLIC_URL": _public_url,
    "TAMIO_JOURNAL_URL": _database_url,
    "TAMIO_OAUTH_ISSUER": _issuer,
    "TAMIO_OAUTH_ROLES_CLAIM": str,
    "TAMIO_OAUTH_CLIENT_ID": str,
    "TAMIO_OAUTH_CLIENT_SECRET": str,
}
