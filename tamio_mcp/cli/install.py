"""`tamio-mcp install`: add this server to an assistant's configuration."""

import argparse
import os
import shutil
import sys
import sysconfig
from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

from tamio_mcp.cli.clients import Client, find_client
from tamio_mcp.cli.config_file import CannotEdit, ConfigFile, Document, render
from tamio_mcp.cli.key_prompt import ask_for_key
from tamio_mcp.errors import Refusal
from tamio_mcp.settings import VARIABLES, Settings

NAME = "tamio"
KEY = "TAMIO_API_KEY"
_PLACEHOLDER = "PASTE-YOUR-TAMIO-SECRET-KEY"
_SECRET_INPUT = {"type": "promptString", "id": "tamio-api-key", "description": "Tamio secret API key", "password": True}


def run(options: argparse.Namespace) -> int:
    settings = Settings.from_environment(os.environ)
    client = find_client(options.client)
    flags = []
    if options.demo:
        flags.append("--demo")
    if options.read_only:
        flags.append("--read-only")
    snippet: Document = {}
    _add_server(snippet, client, flags, _PLACEHOLDER)
    if options.print:
        print(f"Merge this into {client.path}:", file=sys.stderr)
        print(render(snippet, client.path.suffix), end="")
        return 0
    try:
        config = ConfigFile(client.path)
        key = "" if options.demo or client.asks_for_secrets else settings.api_key or _key_for(config.document, client)
        _add_server(config.document, client, flags, key)
        backup = config.save()
    except CannotEdit as reason:
        print(f"{client.path} was left alone because {reason}.\nMerge this into it by hand:", file=sys.stderr)
        print(render(snippet, client.path.suffix), end="")
        return 1

    account = "the demo account" if options.demo else "your real Tamio account"
    access = "read-only" if options.read_only or settings.read_only else "with writes behind confirmation"
    print(f"{client.title} is set up for {account}, {access}, in {client.path}")
    if backup:
        print(f"The previous file is kept as {backup}")
    if carried := _carried_settings():
        print(f"Copied from this terminal: {', '.join(carried)}")
    if client.asks_for_secrets and not options.demo:
        print(f"{client.title} will ask for the key when it first starts the server, and store it itself.")
    example = "Was Anna Visser charged twice?" if options.demo else "Show my latest unpaid Tamio invoices."
    print(f'Quit {client.title} completely, open it again, and ask: "{example}"')
    return 0


def _key_for(document: Document, client: Client) -> str:
    """Empty means that the key already in the file stays."""
    has_key = bool(_table(_table(_table(document, client.servers_key), NAME), "env").get(KEY))
    key = ask_for_key("keep the saved key" if has_key else "stop")
    if not key and not has_key:
        raise Refusal(f"No key was given, so nothing was changed. Run this in a terminal, set {KEY}, or use --demo.")
    return key


def _add_server(document: Document, client: Client, flags: list[str], key: str) -> None:
    """Settings that someone added to an earlier entry, such as limits, stay."""
    server = _table(_table(document, client.servers_key), NAME)
    if "url" in server:
        raise CannotEdit(f'it already has a "{NAME}" entry for a remote server')
    command, *arguments = _command()
    server.update({"type": "stdio"} if client.names_transport else {})
    server.update(command=command, args=[*arguments, *flags])
    variables = _carried_settings()
    if "--demo" not in flags and client.asks_for_secrets:
        _add_secret_input(document)
        variables[KEY] = f"${{input:{_SECRET_INPUT['id']}}}"
    elif "--demo" not in flags and key:
        variables[KEY] = key
    if variables:
        _table(server, "env").update(variables)


def _add_secret_input(document: Document) -> None:
    inputs = document.setdefault("inputs", [])
    if not isinstance(inputs, list):
        raise CannotEdit('its "inputs" is not a list')
    if not any(isinstance(known, dict) and known.get("id") == _SECRET_INPUT["id"] for known in inputs):
        inputs.append(_SECRET_INPUT)


def _table(parent: Document, name: str) -> Document:
    if parent.get(name) is None:
        parent[name] = {}
    table: Any = parent[name]
    if not isinstance(table, MutableMapping):
        raise CannotEdit(f'its "{name}" is not an object')
    return table


def _carried_settings() -> dict[str, str]:
    """A desktop app does not see the terminal's variables, so limits set there would otherwise not apply."""
    wanted = (name for name in VARIABLES if name != KEY and not name.startswith("TAMIO_HTTP_"))
    return {name: os.environ[name] for name in wanted if os.environ.get(name, "").strip()}


def _command() -> list[str]:
    """Absolute, because desktop apps have no shell PATH. Links are not resolved: that would leave the virtualenv."""
    script = shutil.which("tamio-mcp", path=sysconfig.get_path("scripts"))
    return [str(Path(script).absolute())] if script else [sys.executable, "-P", "-m", "tamio_mcp"]
