"""What a program can rely on of one public name."""

import inspect
import pkgutil

from pydantic import BaseModel


def describe(name):
    value = pkgutil.resolve_name(name)
    is_ours = (inspect.isclass(value) or inspect.isfunction(value)) and value.__module__.startswith("tamio_mcp")
    if not is_ours:
        return {"required": [], "parameters": [], "members": []}
    members = [member for member in vars(value) if not member.startswith(("_", "model_"))]
    if inspect.isclass(value) and issubclass(value, BaseModel):
        required = [field for field, info in value.model_fields.items() if info.is_required()]
        return {"required": required, "parameters": [], "members": sorted([*members, *value.model_fields])}
    parameters = list(inspect.signature(value.__init__ if inspect.isclass(value) else value).parameters.values())
    return {
        "required": [parameter.name for parameter in parameters if parameter.default is parameter.empty],
        "parameters": [parameter.name for parameter in parameters if parameter.kind != parameter.KEYWORD_ONLY],
        "members": sorted([*members, *(p.name for p in parameters if p.kind == p.KEYWORD_ONLY)]),
    }
