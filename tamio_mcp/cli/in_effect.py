"""The settings that a command works with: this terminal's, or those of an entry that `install` wrote."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from tamio_mcp import money
from tamio_mcp.cli.clients import CLIENTS, Launch, find_client
from tamio_mcp.cli.config_file import CannotEdit, ConfigFile
from tamio_mcp.errors import Refusal
from tamio_mcp.settings import Settings
from tamio_mcp.text import quoted, word


@dataclass(frozen=True)
class Source:
    description: str
    launch: Launch
    # The options that pick this entry. Empty for the terminal.
    flags: str = ""

    @property
    def is_demo(self) -> bool:
        return "--demo" in self.launch.command


def settings_of(launch: Launch) -> Settings:
    settings = Settings.from_environment(launch.variables)
    return replace(settings, read_only=settings.read_only or "--read-only" in launch.command)


def describe(settings: Settings) -> str:
    if settings.read_only:
        return f"read-only, dates in {settings.timezone}"
    limits = []
    if settings.refund_limit:
        limits.append(f"refunds up to {_sums(settings.refund_limit)} each")
    if settings.daily_refund_limit:
        limits.append(f"refunds up to {_sums(settings.daily_refund_limit)} a day")
    above = f", the page above {_sums(settings.approval_above)}" if settings.approval_above else ""
    return f"confirm {settings.confirm}{above}, {', '.join(limits) or 'no refund limits'}, dates in {settings.timezone}"


def account_source(options: argparse.Namespace) -> Source:
    """For a command that needs Tamio."""
    return _source(options, ("TAMIO_API_KEY",), lambda launch: (launch.variables, settings_of(launch).read_only))


def journal_settings(options: argparse.Namespace) -> Settings:
    """For a command that needs only the journal, which entries for different accounts may share."""
    source = _source(options, ("TAMIO_API_KEY", "TAMIO_STATE_DIR", "TAMIO_JOURNAL_URL"), _journal_place)
    if options.demo or (source.is_demo and (options.client or options.name)):
        raise Refusal("The demo keeps no journal. Leave out --demo, or name an entry for a real account.")
    if source.flags:
        print(f"Using {source.description}.", file=sys.stderr)
    return settings_of(source.launch)


def _journal_place(launch: Launch) -> str | Path:
    settings = settings_of(launch)
    return settings.journal_url or settings.journal_path


def _source(options: argparse.Namespace, enough: tuple[str, ...], what_matters: Callable[[Launch], object]) -> Source:
    own = {name: value for name, value in os.environ.items() if name.startswith("TAMIO_") and value.strip()}
    terminal, picked = Source("this terminal's settings", Launch([], own)), options.client or options.name
    if not picked and (options.demo or own.keys() & enough):
        return terminal
    entries = list(_installed(options.client, options.name))
    if picked and not entries:
        raise Refusal("No such entry is installed. Check --client and --name, or run `tamio-mcp install`.")
    entries = [entry for entry in entries if not entry.is_demo] or entries
    if not entries:
        return terminal
    first = entries[0]
    if any(what_matters(entry.launch) != what_matters(first.launch) for entry in entries[1:]):
        choices = "\n".join(f"  {entry.flags}" for entry in entries)
        raise Refusal(f"The installed entries have different settings. Add one of:\n{choices}")
    overrides = {name: value for name, value in own.items() if first.launch.variables.get(name) != value}
    if picked or not overrides:
        return first
    launch = Launch(first.launch.command, first.launch.variables | overrides)
    return Source(f"{first.description}, and {', '.join(map(word, overrides))} from this terminal", launch, first.flags)


def _installed(only_client: str | None, only_name: str | None) -> Iterator[Source]:
    for client_name in [only_client] if only_client else CLIENTS:
        client = find_client(client_name)
        try:
            config = ConfigFile(client.path)
            servers = config.table(*client.servers_path(config.document))
        except CannotEdit as reason:
            if only_client:
                raise Refusal(
                    f"{client.path} is of no use here because {reason}. Set its variables in this terminal."
                ) from None
            continue
        for name, entry in servers.items():
            launch = client.launch(entry) if isinstance(entry, dict) else Launch([], {})
            is_ours = any(Path(part).stem in ("tamio-mcp", "tamio_mcp") for part in launch.command)
            if is_ours and only_name in (None, name):
                description = f"the settings of {quoted(name)} in {client.title} ({client.path})"
                yield Source(description, launch, f"--client {client_name} --name {word(name)}")


def _sums(limits: Mapping[str, int]) -> str:
    return " or ".join(money.show(minor, currency) for currency, minor in limits.items())
