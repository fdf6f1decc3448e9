"""Today's product against what the first release offered. The two fixtures are frozen."""

import json

import pytest

from tamio_mcp.cli import _parser
from tamio_mcp.settings.variables import VARIABLES
from tests.support.desk import FIXTURES
from tests.support.offered import describe
from tests.support.reference import snapshot

RELEASED_FIELDS = json.loads((FIXTURES / "tools-0.1.0.json").read_text(encoding="utf-8"))
RELEASED_NAMES = json.loads((FIXTURES / "names-0.1.0.json").read_text(encoding="utf-8"))


def narrowings(old, new, path):
    """Where a value that fitted the old schema may not fit the new one."""
    if new is None:
        return [f"{path} is gone"]
    found = []
    if new["type"] != old["type"] and (old["type"], new["type"]) != ("integer", "number"):
        found.append(f"{path} has another type")
    if not set(old.get("enum", [])) <= set(new.get("enum", old.get("enum", []))) or ("enum" in new) > ("enum" in old):
        found.append(f"{path} has lost a value")
    if not set(new.get("required", [])) <= set(old.get("required", [])):
        found.append(f"{path} requires more")
    found += [
        f"{path} has another {b}" for b in ("minimum", "minItems", "maxItems") if new.get(b) not in (None, old.get(b))
    ]
    if "items" in old:
        found += narrowings(old["items"], new.get("items"), f"{path}[]")
    for name, field in old.get("properties", {}).items():
        found += narrowings(field, new.get("properties", {}).get(name), f"{path}.{name}")
    return found


@pytest.mark.anyio
async def test_every_released_argument_and_result_field_is_still_there(desk):
    today = json.loads(snapshot((await desk.client.list_tools()).tools))
    unstarred = {name.rstrip("*"): schema for name, schema in today.items()}
    problems = [
        p for name, old in RELEASED_FIELDS.items() for p in narrowings(old, unstarred.get(name.rstrip("*")), name)
    ]
    assert problems == []
    tools = {name.split()[0] for name in RELEASED_FIELDS}
    required = {name for name in today if name.endswith("*") and name.split()[0] in tools}
    promised = {name for name in RELEASED_FIELDS if name.endswith("*")}
    assert {name for name in required - promised if " in " in name} == set()
    assert {name for name in promised - required if " out " in name} == set()


def test_a_narrowed_schema_would_be_noticed():
    old = RELEASED_FIELDS["update_invoice in shipping"]
    assert narrowings(old, old | {"properties": {}, "required": ["cost"]}, "x") == [
        "x requires more",
        "x.cost is gone",
        "x.label is gone",
    ]


def test_every_offered_name_can_still_be_used_as_it_was():
    for name, old in RELEASED_NAMES.items():
        new = describe(name)
        assert new["parameters"][: len(old["parameters"])] == old["parameters"], name
        assert set(new["required"]) <= set(old["required"]) and set(old["members"]) <= set(new["members"]), name


@pytest.mark.parametrize(
    "command",
    [
        "--demo --read-only --http --host h --port 1 --debug",
        "demo",
        "log --invoice 1 --since a --until b --outcome sending --format csv",
        "resolve 1 not-applied --note n",
        "doctor --demo",
        *[
            f"install {c} --demo --read-only --print"
            for c in ("claude-desktop", "claude-code", "cursor", "vscode", "codex")
        ],
    ],
)
def test_every_released_command_line_is_still_understood(command):
    assert _parser().parse_known_args(command.split())[1] == []


def test_every_released_variable_is_still_read():
    released = "API_KEY BASE_URL TIMEOUT STATE_DIR CONFIRM READ_ONLY TOOLS REFUND_LIMIT DAILY_REFUND_LIMIT TIMEZONE"
    assert {f"TAMIO_{name}" for name in [*released.split(), "HTTP_TOKENS", "HTTP_ALLOWED_HOSTS"]} <= VARIABLES.keys()
