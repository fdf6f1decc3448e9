"""What `install` wrote is started once, and is what the other commands then use."""

import json

import pytest

from tamio_mcp.cli import install, main, trial
from tamio_mcp.cli.clients import find_client
from tamio_mcp.tools.catalogue import CATALOGUE
from tests.support.desk import FIXTURES
from tests.support.journal import edit_journal
from tests.support.tamio import KEY


@pytest.fixture
def bare(capsys):
    """A command in a terminal with no settings."""

    def bare(*arguments):
        status = main(list(arguments))
        return status, *capsys.readouterr()

    return bare


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(trial, "listed_tools", lambda _: [])


@pytest.mark.parametrize("client", ["codex", "opencode", "vscode"])
def test_install_starts_the_saved_entry_and_reports_what_is_in_effect(cli, tamio, client):
    cli("install", client, refund_limit="EUR:200")
    result = cli("install", client)
    assert f"{len(CATALOGUE)} tools" in result.out and "refunds up to 200.00 EUR each" in result.out
    assert result.status == 0 and tamio.requests == []


def test_an_entry_that_does_not_start_is_not_called_set_up(cli, monkeypatch):
    monkeypatch.setattr(install, "_command", lambda: ["/nowhere/tamio-mcp"])
    result = cli("install", "cursor")
    assert result.status == 1 and "does not start" in result.err and "set up" not in result.out


@pytest.mark.usefixtures("quick")
class TestAfterInstall:
    @pytest.mark.parametrize("flags", [(), ("--demo",)])
    def test_doctor_checks_what_was_installed(self, cli, bare, tamio, flags):
        cli("install", "claude-desktop", *flags)
        status, out, _ = bare("doctor")
        assert status == 0 and '"tamio" in Claude Desktop' in out and KEY not in out
        assert bool(tamio.requests) == (not flags)

    def test_a_terminal_with_other_settings_but_no_key_adds_to_the_entry(self, cli, bare, monkeypatch):
        cli("install", "cursor")
        monkeypatch.setenv("TAMIO_TIMEZONE", "Asia/Tokyo")
        status, out, _ = bare("doctor")
        assert status == 0 and "and TAMIO_TIMEZONE from this terminal" in out and "Asia/Tokyo" in out

    def test_a_terminal_with_a_key_is_used_as_it_is(self, cli):
        cli("install", "cursor", api_key="sk_wrong_key")
        assert "this terminal's settings" in cli("doctor").out and cli("doctor", "--client", "cursor").status == 1

    def test_entries_that_differ_have_to_be_picked(self, cli, bare):
        cli("install", "cursor")
        cli("install", "gemini")
        cli("install", "claude-code", "--demo")
        assert bare("doctor")[0] == 0
        cli("install", "gemini", "--name", "uk", api_key="sk_wrong_key")
        status, out, _ = bare("doctor")
        assert status == 1 and "--client cursor --name tamio" in out and "--client gemini --name uk" in out
        assert (bare("doctor", "--client", "cursor")[0], bare("doctor", "--name", "uk")[0]) == (0, 1)
        assert "No such entry" in bare("doctor", "--client", "codex")[1]

    def test_log_and_resolve_find_the_entrys_journal(self, cli, bare, state, tmp_path):
        state.mkdir()
        edit_journal(state, (FIXTURES / "journal-v1.sql").read_text(encoding="utf-8"))
        cli("install", "codex")
        _, out, err = bare("log", "--format", "json")
        assert len(json.loads(out)) == 5 and '"tamio" in Codex' in err
        cli("install", "cursor", state_dir=tmp_path / "other")
        assert "--client codex" in bare("resolve")[2]
        assert "resolve ID applied --client codex" in bare("resolve", "--client", "codex")[1]
        assert bare("resolve", "4", "applied", "--client", "codex")[0] == 0

    def test_doctor_notices_that_the_installation_has_moved(self, cli, bare, monkeypatch):
        monkeypatch.setattr(install, "_command", lambda: ["/nowhere/tamio-mcp"])
        cli("install", "cursor")
        assert "is not there" in bare("doctor")[1] and find_client("cursor").path.exists()
