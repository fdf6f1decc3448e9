"""The documented shape of each request body."""

from datetime import UTC, datetime
from typing import Any

from tamio_mcp.demo.books import Json, Rejection

# A field maps to its type, its allowed values (a set), its own fields (a dict) or its elements' shape (a list).
# A star marks a required field.
_DATE = (int, str)
_REASON = {"requested_by_customer", "duplicate", "fraudulent", "other"}
_FULFILMENT = dict.fromkeys(
    ("stock", "accounting_systems", "merchant_emails", "customer_emails", "automations", "shipping_providers"), bool
)
_ORDER: Json = {
    "customer*": {"id*": str, "billing_address_id": str, "shipping_address_id": str},
    "date*": _DATE,
    "due_date": _DATE,
    "label": str,
    "locale": str,
    "currency*": str,
    "taxes": {"account", "off"},
    "send_to_customer": bool,
}

SELECTION: Json = {"products": [{"id": str, "invoice_item_id": str, "variation_id": str}]}
SHIPMENT = SELECTION | {"tracking_number": str, "send_email": bool}
REFUND = SELECTION | {"reason*": _REASON, "refund_gateway_charge*": bool, "amount": int, "instalment_invoice_id": str}
INSTALMENT_REFUND: Json = {"instalment_invoice_id*": str, "reason*": _REASON, "amount": int}
ONE_TIME = _ORDER | {
    "prefix": str,
    "invoice_number": int,
    "payments": [str],
    "custom_payment": str,
    "fulfillment_options": _FULFILMENT,
    "shipping": {"label*": str, "cost*": int},
    "products*": [{"id": str, "variant": str, "name": str, "price": int, "quantity": int}],
}
RECURRING_UPDATE = _ORDER | {
    "recurring*": bool,
    "statement_descriptor": str,
    "trial_period": int,
    "billing_cycle*": {"day", "week", "month", "year"},
    "interval*": int,
    "payments*": [str],
    "products*": [{"name*": str, "price*": int, "quantity": int}],
}
RECURRING_CREATE = RECURRING_UPDATE | {"appendix": str, "fulfillment_options": _FULFILMENT}
PAYMENT_LINK: Json = {"domain_id": str}
CANCELLATION: Json = {"cancel_behaviour*": {"immediate", "end_of_period"}}
PAUSE: Json = {"pause_behaviour*": {"mark_uncollectible", "keep_as_draft", "void"}, "resume_date": _DATE}
ADDRESS: Json = {
    **dict.fromkeys(("name*", "country*", "address*", "city*", "last_name", "company", "postcode", "state"), str),
    **dict.fromkeys(("email", "phone", "vat", "locale", "representative"), str),
    **dict.fromkeys(("is_company", "shipping_address"), bool),
}
ADDRESS_UPDATE = ADDRESS | {"email*": str}
CUSTOMER_UPDATE: Json = {
    **dict.fromkeys(
        ("name*", "last_name", "email", "country", "locale", "timezone_offset", "phone", "teammate_id"), str
    ),
    "priority": {"low", "normal", "medium", "high"},
    "category": {"customer", "lead"},
}
CUSTOMER = CUSTOMER_UPDATE | {
    **dict.fromkeys(("email*", "country*", "company"), str),
    **dict.fromkeys(("billing_information", "shipping_information"), ADDRESS),
    "same_shipping_address": bool,
}


def check(value: Any, shape: Any, name: str = "body") -> None:
    if isinstance(shape, dict) and isinstance(value, dict):
        fields = {key.rstrip("*"): inner for key, inner in shape.items()}
        for key in shape:
            require(not key.endswith("*") or key[:-1] in value, f"{name}.{key[:-1]} is required")
        for key, item in value.items():
            require(key in fields, f"{name}.{key} is not a field")
            check(item, fields[key], f"{name}.{key}")
    elif isinstance(shape, list) and isinstance(value, list):
        for item in value:
            check(item, shape[0], name)
    elif isinstance(shape, set):
        require(isinstance(value, str) and value in shape, f"{name} is not an allowed value")
    else:
        require(type(value) in (shape if isinstance(shape, tuple) else (shape,)), f"{name} has the wrong type")


def require(condition: object, message: str, code: int | None = None) -> None:
    if not condition:
        raise Rejection(message, code)


def timestamp(value: int | str) -> int:
    if isinstance(value, int) or value.isdecimal():
        return int(value)
    try:
        moment = datetime.fromisoformat(value)
    except ValueError:
        raise Rejection("Invalid date") from None
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
