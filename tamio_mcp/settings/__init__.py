"""The TAMIO_* environment variables, read once and checked."""

import getpass
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cache
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

from tamio_mcp.errors import Refusal
from tamio_mcp.settings.variables import DEFAULT_BASE_URL, VARIABLES, HttpToken


@dataclass(frozen=True)
class Settings:
    """Each field is the variable of the same name, in capitals, after `TAMIO_`."""

    api_key: str = field(default="", repr=False)
    base_url: str = DEFAULT_BASE_URL
    timeout: float = 20
    state_dir: Path | None = None
    confirm: Literal["auto", "person", "token", "page"] = "auto"
    read_only: bool = False
    tools: frozenset[str] | None = None
    refund_limit: Mapping[str, int] | None = None
    daily_refund_limit: Mapping[str, int] | None = None
    http_tokens: tuple[HttpToken, ...] = ()
    http_allowed_hosts: tuple[str, ...] = ()
    timezone: tzinfo = UTC
    strict_schemas: bool = False
    default_custom_payment: str | None = None
    default_payments: tuple[str, ...] = ()
    statements_dir: Path | None = None
    approval_above: Mapping[str, int] | None = None
    notify_url: str = field(default="", repr=False)
    public_url: str = ""
    journal_url: str = field(default="", repr=False)
    oauth_issuer: str = ""
    oauth_roles_claim: str = "roles"
    oauth_client_id: str = ""
    oauth_client_secret: str = field(default="", repr=False)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> "Settings":
        values = {}
        for variable, read in VARIABLES.items():
            if text := environment.get(variable, "").strip():
                try:
                    values[variable.removeprefix("TAMIO_").lower()] = read(text)
                except (ValueError, Refusal) as problem:
                    raise Refusal(f"{variable}: {str(problem).rstrip('.')}.") from None
        return cls(**values)

    @property
    def journal_path(self) -> Path:
        import platformdirs  # Not needed when the folder is set.

        return (self.state_dir or platformdirs.user_data_path("tamio-mcp", appauthor=False)) / "journal.sqlite3"

    def check_for_team(self) -> None:
        if not self.has_approvers and (self.approval_above or self.confirm == "page"):
            raise Refusal(
                "TAMIO_APPROVAL_ABOVE and TAMIO_CONFIRM=page need an approver: name:secret:approve in "
                "TAMIO_HTTP_TOKENS, or TAMIO_OAUTH_ISSUER with TAMIO_OAUTH_CLIENT_ID."
            )

    @property
    def is_for_team(self) -> bool:
        return bool(self.http_tokens or self.oauth_issuer)

    @property
    def has_approvers(self) -> bool:
        return self.signs_in_by_provider or any(token.approves for token in self.http_tokens)

    @property
    def signs_in_by_provider(self) -> bool:
        return bool(self.oauth_issuer and self.oauth_client_id)

    @property
    def secrets(self) -> list[str]:
        """What no log line may hold."""
        password = self.journal_url.partition("//")[2].rpartition("@")[0].partition(":")[2]
        own = [self.api_key, self.notify_url, self.oauth_client_secret, password, unquote(password)]
        return [*own, *(token.secret for token in self.http_tokens)]

    @property
    def statements_folder(self) -> Path:
        import platformdirs

        return self.statements_dir or platformdirs.user_downloads_path()


def stray_variables(environment: Mapping[str, str]) -> list[str]:
    """Names that look like ours and are not: a misspelt limit would otherwise be no limit, silently."""
    return sorted(name for name in environment if name.startswith("TAMIO_") and name not in VARIABLES)


def likely_meant(stray: str) -> str | None:
    import difflib

    close = difflib.get_close_matches(
        stray.removeprefix("TAMIO_"), [name.removeprefix("TAMIO_") for name in VARIABLES], 1, 0.75
    )
    return f"TAMIO_{close[0]}" if close else None


@cache
def local_user() -> str:
    """The journal's name for this machine's user. It has a colon, which no agent's name can hold."""
    try:
        return f"local:{getpass.getuser()}"
    except (KeyError, OSError, ImportError):
        return "local:unknown"
