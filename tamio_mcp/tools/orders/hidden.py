"""The settings that Tamio takes and never shows. An update that leaves one out may reset it."""

from typing import Any

from tamio_mcp.api import requests
from tamio_mcp.text import first_few, quoted, word
from tamio_mcp.tools.orders.arguments import FulfillmentOptions, OrderArguments

_HIDDEN = {"label", "taxes", "payments", "custom_payment", "fulfillment_options", "statement_descriptor", "appendix"}
_WORDS = {
    "label": "title",
    "taxes": "tax mode",
    "payments": "online payment methods",
    "custom_payment": "payment instructions",
    "fulfillment_options": "automations",
    "statement_descriptor": "bank statement text",
    "due_date": "due date",
    "locale": "language",
    "prefix": "number prefix",
    "trial_period": "trial",
    "billing_address_id": "billing address",
    "shipping_address_id": "shipping address",
}


def given_settings(given: OrderArguments) -> dict[str, Any]:
    values = given.model_dump(include=_HIDDEN, exclude_none=True)
    return {name: value for name, value in values.items() if value}


def notes(order: requests.Order) -> list[str]:
    """These have no "before" to show."""
    texts = ("label", "taxes", "custom_payment", "statement_descriptor", "appendix")
    settings = [f"{name} {quoted(value, 2000)}" for name in texts if (value := getattr(order, name, None))]
    if order.payments:
        settings.append(f"payments {first_few(map(word, order.payments), separator=', ')}")
    for name, value in (order.fulfillment_options or {}).items():
        settings.append(f"{name} {'on' if value else 'off'}")
    return [f"Sets {'; '.join(settings)}."] if settings else []


def may_reset(order: requests.Order, names: tuple[str, ...]) -> list[str]:
    lost = [name for name in names if getattr(order, name) is None]
    if 0 < len(order.fulfillment_options or {}) < len(FulfillmentOptions.model_fields):
        lost.append("fulfillment_options")
    lost += [name for name, id in order.customer if id is None]
    if not lost:
        return []
    return [
        "Tamio does not show these settings, so they may be reset to its defaults: "
        f"{', '.join(f'{_WORDS[name]} ({name})' for name in lost)}. "
        "If one matters, look it up in Tamio's dashboard and pass it."
    ]
