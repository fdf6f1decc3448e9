"""What every result has in common."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict

from tamio_mcp.text import clean

Text = Annotated[str, AfterValidator(clean)]
LongText = Annotated[str, AfterValidator(lambda text: clean(text, 200))]

DEMO_NOTICE = "Demo data, not a real Tamio account."


class Summary(BaseModel):
    model_config = ConfigDict(defer_build=True)

    def data(self) -> dict[str, Any]:
        """The structured form, with empty fields left out."""
        return _without_empty(self.model_dump(exclude_none=True))


class Result(Summary):
    """What a tool answers. Clients show the model either the text or the data, so both carry every fact."""

    warnings: list[str] = []
    demo: bool | None = None

    def body(self) -> list[str]:
        raise NotImplementedError

    def text_lines(self) -> list[str]:
        return [*filter(None, self.body()), *(f"Warning: {warning}" for warning in self.warnings)]

    def text(self) -> str:
        return marked("\n".join(self.text_lines()), bool(self.demo))


def marked(text: str, demo: bool) -> str:
    return f"{DEMO_NOTICE}\n{text}" if demo else text


def joined(*parts: object, separator: str = ", ") -> str:
    """The parts that have something to say."""
    return separator.join(map(str, filter(None, parts)))


def _without_empty(fields: dict[str, Any]) -> dict[str, Any]:
    kept: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            kept[name] = _without_empty(value)
        elif isinstance(value, list):
            kept[name] = [_without_empty(item) if isinstance(item, dict) else item for item in value]
        else:
            kept[name] = value
    return {name: value for name, value in kept.items() if value or isinstance(value, int)}
