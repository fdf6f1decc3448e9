"""Where each assistant keeps its MCP servers, and how it writes one down."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tamio_mcp.errors import Refusal

CLIENTS = ("claude-desktop", "claude-code", "cursor", "vscode", "copilot", "codex", "gemini", "opencode")
_STDIO = {"type": "stdio"}


@dataclass(frozen=True)
class Launch:
    """How an entry starts the server."""

    command: list[str]
    variables: dict[str, str]


@dataclass(frozen=True)
class Client:
    title: str
    path: Path
    servers_key: str = "mcpServers"
    # What an entry needs beside its command. A value that the user has changed stays.
    defaults: Mapping[str, Any] = field(default_factory=dict)
    asks_for_secrets: bool = False
    is_opencode: bool = False

    def servers_path(self, document: Mapping[str, Any]) -> tuple[str, ...]:
        servers = document.get(self.servers_key)
        nested = servers.get("servers") if isinstance(servers, dict) else None
        if self.is_opencode and isinstance(nested, dict) and "type" not in nested:
            # The layout of opencode 2.
            return self.servers_key, "servers"
        return (self.servers_key,)

    def launch(self, entry: Mapping[str, Any]) -> Launch:
        command, arguments = entry.get("command"), entry.get("args")
        words = command if isinstance(command, list) else [command, *(arguments if isinstance(arguments, list) else [])]
        variables = entry.get("environment" if self.is_opencode else "env")
        variables = variables if isinstance(variables, dict) else {}
        return Launch([str(word) for word in words if word], {name: str(value) for name, value in variables.items()})

    def entry(self, launch: Launch, present: Mapping[str, Any]) -> dict[str, Any]:
        entry = {**self.defaults, **present}
        if self.is_opencode:
            entry["command"] = launch.command
        else:
            entry.update(command=launch.command[0], args=launch.command[1:])
        if launch.variables:
            entry["environment" if self.is_opencode else "env"] = launch.variables
        return entry


def find_client(name: str, platform: str = sys.platform) -> Client:
    home = Path.home()
    match name:
        case "claude-desktop":
            folder = (platform == "win32" and _packaged_claude()) or _app_settings(platform) / "Claude"
            return Client("Claude Desktop", folder / "claude_desktop_config.json")
        case "claude-code":
            return Client("Claude Code", _folder("CLAUDE_CONFIG_DIR", home) / ".claude.json", defaults=_STDIO)
        case "cursor":
            return Client("Cursor", home / ".cursor" / "mcp.json", defaults=_STDIO)
        case "vscode":
            path = _app_settings(platform) / "Code" / "User" / "mcp.json"
            return Client("VS Code", path, "servers", _STDIO, asks_for_secrets=True)
        case "copilot":
            path = _folder("COPILOT_HOME", home / ".copilot") / "mcp-config.json"
            return Client("Copilot", path, defaults={**_STDIO, "tools": ["*"]})
        case "codex":
            # Codex gives a server that is not required about a second, which is less than it takes to start.
            path = _folder("CODEX_HOME", home / ".codex") / "config.toml"
            return Client("Codex", path, "mcp_servers", {"required": True})
        case "gemini":
            return Client("Gemini CLI", _folder("GEMINI_CLI_HOME", home) / ".gemini" / "settings.json")
        case "opencode":
            path = _folder("XDG_CONFIG_HOME", home / ".config") / "opencode" / "opencode.json"
            return Client("opencode", path, "mcp", {"type": "local"}, is_opencode=True)
    raise Refusal(f"There is no client named {name}. See `tamio-mcp install --help`.")


def _folder(variable: str, default: Path) -> Path:
    return Path(os.environ.get(variable) or default)


def _app_settings(platform: str) -> Path:
    if platform == "darwin":
        return Path.home() / "Library" / "Application Support"
    if platform == "win32":
        return _folder("APPDATA", Path.home() / "AppData" / "Roaming")
    return _folder("XDG_CONFIG_HOME", Path.home() / ".config")


def _packaged_claude() -> Path | None:
    """Installed as an MSIX package, Claude Desktop reads a private copy of the roaming folder."""
    packages = _folder("LOCALAPPDATA", Path.home() / "AppData" / "Local") / "Packages"
    return min(packages.glob("Claude_*/LocalCache/Roaming/Claude"), default=None)
