"""Raw arguments to a checked model, or to one refusal that names everything wrong with them."""

import difflib
import json
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tamio_mcp.errors import Refusal
from tamio_mcp.text import first_few, quoted, word
from tamio_mcp.tools.arguments import Arguments, model_in

MAX_NESTING = 8

A = TypeVar("A", bound=Arguments)


def validate(model: type[A], given: dict[str, Any]) -> A:
    _check_size(given, model.max_bytes)
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problems = first_few(_describe(model, problem) for problem in error.errors(include_url=False))
        raise Refusal(f"Invalid arguments: {problems}. Correct them and call again.") from None


def _check_size(given: dict[str, Any], max_bytes: int) -> None:
    level: list[Any] = [given]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise Refusal(f"The arguments nest deeper than the limit of {MAX_NESTING} levels. Follow the tool's schema.")
    try:
        size = len(json.dumps(given, ensure_ascii=False).encode())
    except UnicodeEncodeError:
        raise Refusal("The arguments hold broken Unicode (a lone surrogate). Send the text again.") from None
    if size > max_bytes:
        raise Refusal(f"The arguments are larger than the limit of {max_bytes // 1024} KiB. Shorten them.")


def _describe(model: type[BaseModel], problem: ErrorDetails) -> str:
    *parents, last = problem["loc"] or ("arguments",)
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{word(part)}" for part in (*parents, last))[1:]
    fields = _fields_at(model, parents)
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(last).lower(), fields, 1)
        return f"{path} is unknown ({f'did you mean {close[0]}?' if close else 'known: ' + ', '.join(fields)})"
    if problem["type"] == "missing":
        hint = fields.get(str(last))
        return f"{path} is required" + (f" ({hint})" if hint else "")
    if problem["type"] in ("string_too_short", "too_short"):
        return f"{path} is empty (give a value, or leave it out if it is optional)"
    if problem["type"] == "too_long":
        return f"{path} has more items than the limit of {problem['ctx']['max_length']}"
    if problem["type"] == "int_type" and last == "quantity":
        return f"{path} must be a whole number, as Tamio's API takes no other; bill a fraction as 1 at its whole price"
    if problem["type"] == "model_type":
        return f"{path} should be an object"
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    value = problem["input"]
    return f"{path} {message} (got {quoted(value, 40) if isinstance(value, str) else word(json.dumps(value)[:40])})"


def _fields_at(model: type[BaseModel], path: list[int | str]) -> dict[str, str | None]:
    """The names, with their descriptions, that the object at `path` takes."""
    for part in path:
        if isinstance(part, str):
            model = model_in(model.model_fields[part].annotation) or model
    return {field.alias or name: field.description for name, field in model.model_fields.items()}
