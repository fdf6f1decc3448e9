"""`tamio-mcp install`: add this server to an assistant's configuration, and see that it starts from there."""

import argparse
import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tamio_mcp.api.network import CERTIFICATE_VARIABLES, PROXY_VARIABLES
from tamio_mcp.cli import trial
from tamio_mcp.cli.clients import Client, Launch, find_client
from tamio_mcp.cli.config_file import CannotEdit, Changes, ConfigFile, snippet, table_at
from tamio_mcp.cli.in_effect import describe, settings_of
from tamio_mcp.cli.installed import KEY
from tamio_mcp.cli.key_prompt import ask_for_key
from tamio_mcp.errors import Refusal
from tamio_mcp.settings import Settings, likely_meant, stray_variables
from tamio_mcp.settings.variables import KEY_PLACEHOLDER, VARIABLES
from tamio_mcp.text import word
from tamio_mcp.tools import catalogue

_HOLD_SECRETS = {"TAMIO_JOURNAL_URL", "TAMIO_NOTIFY_URL"}


def run(options: argparse.Namespace) -> int:
    client, name = find_client(options.client), options.name
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,29}", name):
        # Clients put it in front of each tool's name, and limit the two together.
        raise Refusal("--name takes up to 30 letters, digits, hyphens and underscores, such as tamio-uk.")
    _check(os.environ)
    by_hand = snippet(_changes(client, options, None, KEY_PLACEHOLDER), client.path.suffix)
    if options.print:
        print(f"Merge this into {client.path}:", file=sys.stderr)
        print(by_hand, end="")
        return 0
    try:
        config = ConfigFile(client.path)
        backup = config.save(_changes(client, options, config, _key(client, options, config)))
        saved = client.launch(_entry(client, ConfigFile(client.path), name))
    except CannotEdit as reason:
        print(f"{client.path} was left alone because {reason}.\nMerge this into it by hand:", file=sys.stderr)
        print(by_hand, end="")
        return 1

    if backup:
        print(f"The previous file is kept as {backup}")
    try:
        tools = trial.listed_tools(saved)
    except trial.DoesNotStart as cause:
        print(f'"{name}" is saved in {client.path}, but does not start: {cause}', file=sys.stderr)
        return 1
    _report(client, options, saved, tools)
    return 0


def _check(variables: Mapping[str, str]) -> None:
    """Refuses what would stop the server, or leave a safeguard silently off."""
    catalogue.offered(Settings.from_environment(variables))
    for stray in stray_variables(variables):
        if meant := likely_meant(stray):
            raise Refusal(f"{word(stray)} is not a setting; did you mean {meant}? Nothing was changed.")


def _entry(client: Client, config: ConfigFile, name: str) -> dict[str, Any]:
    return table_at(config.document, *client.servers_path(config.document), name)


def _key(client: Client, options: argparse.Namespace, config: ConfigFile) -> str:
    """Empty means that the key already in the file stays."""
    if options.demo or client.asks_for_secrets:
        return ""
    if key := Settings.from_environment(os.environ).api_key:
        return key
    has_key = client.launch(_entry(client, config, options.name)).variables.get(KEY, KEY_PLACEHOLDER) != KEY_PLACEHOLDER
    key = ask_for_key("keep the saved key" if has_key else "stop")
    if not key and not has_key:
        raise Refusal(f"No key was given, so nothing was changed. Run this in a terminal, set {KEY}, or use --demo.")
    return key


def _changes(client: Client, options: argparse.Namespace, config: ConfigFile | None, key: str) -> Changes:
    """Settings that someone added to an earlier entry, such as limits, stay."""
    document = config.document if config else {}
    present = _entry(client, config, options.name) if config else {}
    if present.keys() & {"url", "httpUrl"}:
        raise CannotEdit(f'it already has a "{options.name}" entry for a remote server')
    changes: Changes = {}
    earlier = client.launch(present)
    variables = earlier.variables | _carried_settings()
    if config is None:
        # A snippet is printed, and terminals are logged and shared.
        variables |= {name: f"PASTE-YOUR-{name}" for name in variables.keys() & _HOLD_SECRETS}
    if not options.demo and (not earlier.command or "--demo" in earlier.command):
        # An entry that was already in use keeps its way of confirming.
        variables.setdefault("TAMIO_CONFIRM", "person")
    if client.asks_for_secrets and not options.demo:
        input_id = f"{options.name}-api-key"
        changes[("inputs",)] = _with_secret_input(document.get("inputs", []), input_id)
        variables[KEY] = f"${{input:{input_id}}}"
    elif key and not options.demo:
        variables[KEY] = key
    if config:
        _check(variables)
    command = _command()
    if options.demo:
        command.append("--demo")
    if options.read_only:
        command.append("--read-only")
    changes[(*client.servers_path(document), options.name)] = client.entry(Launch(command, variables), present)
    return changes


def _with_secret_input(inputs: object, id: str) -> list[object]:
    if not isinstance(inputs, list):
        raise CannotEdit('its "inputs" is not a list')
    if any(isinstance(known, dict) and known.get("id") == id for known in inputs):
        return inputs
    return [*inputs, {"type": "promptString", "id": id, "description": "Tamio secret API key", "password": True}]


def _report(client: Client, options: argparse.Namespace, saved: Launch, tools: list[str]) -> None:
    account = "the demo account" if options.demo else "your real Tamio account"
    print(f'{client.title} is set up for {account}, as "{options.name}" in {client.path}')
    print(f"Started it once from that entry: {len(tools)} tools, {describe(settings_of(saved))}.")
    if carried := _carried_settings():
        print(f"Copied from this terminal: {', '.join(carried)}")
    if strays := stray_variables({**os.environ, **saved.variables}):
        print(f"Not settings of this server, so without effect: {', '.join(map(word, strays))}")
    network = [name for name in (*CERTIFICATE_VARIABLES, *PROXY_VARIABLES) if os.environ.get(name)]
    if missing := [name for name in network if name not in saved.variables and not options.demo]:
        print(
            f"{client.title} may not pass on {', '.join(missing)}. If Tamio is reached that way, add it to the entry."
        )
    if _entry_is_off(client, options.name):
        print(f'The entry is switched off in that file. Switch "{options.name}" on in {client.title} to use it.')
    if client.asks_for_secrets and not options.demo:
        print(f"{client.title} will ask for the key when it first starts the server, and store it itself.")
    example = "Was Anna Visser charged twice?" if options.demo else "Show my latest unpaid Tamio invoices."
    print(f'Quit {client.title} completely, open it again, and ask: "{example}"')


def _entry_is_off(client: Client, name: str) -> bool:
    entry = _entry(client, ConfigFile(client.path), name)
    return entry.get("enabled") is False or entry.get("disabled") is True


def _carried_settings() -> dict[str, str]:
    """A desktop app does not see the terminal's variables, so limits set there would otherwise not apply."""
    wanted = (name for name in VARIABLES if name != KEY and not name.startswith(("TAMIO_HTTP_", "TAMIO_OAUTH_")))
    return {name: os.environ[name] for name in wanted if os.environ.get(name, "").strip()}


def _command() -> list[str]:
    """Absolute, because desktop apps have no shell PATH. Links are not resolved: that would leave the virtualenv."""
    script = shutil.which("tamio-mcp", path=sysconfig.get_path("scripts"))
    return [str(Path(script).absolute())] if script else [sys.executable, "-P", "-m", "tamio_mcp"]
