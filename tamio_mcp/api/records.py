"""Tamio's replies, read leniently: a missing or malformed field is unknown (None), never zero.

Only what the server uses is modelled, so IP addresses, licence keys, gateway ids and management links go no further.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler, StrictInt
from pydantic_core import CoreSchema

# The shape only: some of Tamio's ids are not valid RFC 4122 UUIDs.
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


def is_uuid(text: str | None) -> bool:
    return bool(_UUID.fullmatch(text or ""))


def normal_id(text: str) -> str:
    """UUIDs have no case. Any other id is opaque and keeps its own."""
    text = text.strip()
    return text.lower() if is_uuid(text) else text


def _whole(value: Any) -> Any:
    # "50.00" stays unread: it could be major or minor units.
    digits = isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,18}", value)
    return int(value) if digits or (isinstance(value, float) and value.is_integer()) else value


def _no_flag(value: Any) -> Any:
    return None if isinstance(value, bool) else value


Id = Annotated[str, AfterValidator(normal_id)]
Whole = Annotated[StrictInt, BeforeValidator(_whole)]
Currency = Annotated[str, AfterValidator(lambda code: code.strip().upper())]
# Requests take whole quantities only, but Tamio documents a line's as any number.
Quantity = Annotated[
    Whole | Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_flag)], Field(union_mode="left_to_right")
]
Timestamp = Whole | str


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type[BaseModel], handler: GetCoreSchemaHandler) -> CoreSchema:
        """Every field falls back to its default when malformed. Set in the core schema, this costs no Python call."""
        schema = handler(source)
        for field in handler.resolve_ref_schema(schema)["schema"]["fields"].values():
            field["schema"]["on_error"] = "default"
        return schema


class Address(Record):
    id: Id | None = None
    name: str | None = None
    company: str | None = None
    phone: str | None = None
    vat: str | None = None
    address: str | None = None
    postcode: str | None = None
    city: str | None = None
    state: str | None = None
    country: str | None = None
    last_name: str | None = None
    email: str | None = None
    locale: str | None = None
    representative: str | None = None
    is_company: bool | None = None


class Customer(Record):
    """Tamio documents three shapes for a customer's addresses; the properties read them all."""

    id: Id | None = None
    name: str | None = None
    last_name: str | None = None
    email: str | None = None
    country: str | None = None
    phone: str | None = None
    locale: str | None = None
    timezone_offset: str | None = None
    teammate_id: Id | None = None
    priority: str | None = None
    category: str | None = None
    billing_information: Address | None = None
    shipping_information: Address | None = None
    billing_address: Address | None = None
    shipping_address: Address | None = None
    billing_addresses: tuple[Address, ...] = ()
    shipping_addresses: tuple[Address, ...] = ()

    @property
    def billing(self) -> tuple[Address, ...]:
        return self.billing_addresses or tuple(filter(None, (self.billing_information, self.billing_address)))

    @property
    def shipping(self) -> tuple[Address, ...]:
        return self.shipping_addresses or tuple(filter(None, (self.shipping_information, self.shipping_address)))


class LineTotals(Record):
    unit_price: Whole | None = None
    total: Whole | None = None
    discount: Whole | None = None
    amount_paid: Whole | None = None
    amount_refunded: Whole | None = None


class Line(Record):
    id: Id | None = None
    invoice_item_id: Id | None = None
    variation_id: Id | None = None
    variation_label: str | None = None
    name: str | None = None
    type: str | None = None
    quantity: Quantity | None = None
    billing_cycle: str | None = None
    interval: Whole | None = None
    trial_period: Whole | None = None
    delivered: bool | None = None
    cancelled: bool | None = None
    totals: LineTotals = Field(default_factory=LineTotals)

    @property
    def catalogue_id(self) -> str | None:
        """A custom item has an `id` too, but not one that the catalogue knows."""
        return None if self.type == "invoice_item" else self.id


class Totals(Record):
    total: Whole | None = None
    tax: Whole | None = None
    discount: Whole | None = None
    interest: Whole | None = None
    shipping: Whole | None = None
    shipping_total: Whole | None = None
    amount_paid: Whole | None = None
    amount_due: Whole | None = None
    amount_cancelled: Whole | None = None
    refunded_total: Whole | None = None


class Shipping(Record):
    has_shipping: bool | None = None
    method: str | None = None
    tracking: str | None = None
    shipped: bool | None = None


class TaxRate(Record):
    label: str | None = None
    rate_percent: str | None = None
    tax: Whole | None = None


class Taxes(Record):
    tax_rates: tuple[TaxRate, ...] = ()


class Discount(Record):
    code: str | None = None
    discount: Whole | None = None


class Refund(Record):
    amount: Whole | None = None
    date: Timestamp | None = None
    reason: str | None = None


class Invoice(Record):
    id: Id = ""
    transaction_id: Id | None = None
    type: str | None = None
    prefix: str | None = None
    number: Whole | None = None
    status: str | None = None
    paid: bool | None = None
    payment: str | None = None
    currency: Currency | None = None
    locale: str | None = None
    total: Whole | None = None
    date: Timestamp | None = None
    due_date: Timestamp | None = None
    start_date: Timestamp | None = None
    end_date: Timestamp | None = None
    subscription: Id | None = None
    has_subscriptions: bool | None = None
    is_instalment: bool | None = None
    processing_payment: bool | None = None
    payment_retried: bool | None = None
    late_failure: bool | None = None
    three_d_secure_failure: bool | None = Field(default=None, alias="3d_secure_failure")
    has_notes: bool | None = None
    customer_information: Customer = Field(default_factory=Customer)
    products: tuple[Line, ...] = ()
    shipping: Shipping = Field(default_factory=Shipping)
    totals: Totals = Field(default_factory=Totals)
    taxes: Taxes = Field(default_factory=Taxes)
    discounts: tuple[Discount, ...] = ()
    refunds: tuple[Refund, ...] = ()

    @property
    def grand_total(self) -> int | None:
        return self.totals.total if self.totals.total is not None else self.total

    @property
    def shows_due_date(self) -> bool:
        """Tamio's current samples have no such field, so its absence does not mean that there is no due date."""
        return "due_date" in self.model_fields_set

    @property
    def listed_refunds(self) -> int:
        return sum(refund.amount or 0 for refund in self.refunds)


class Subscription(Record):
    id: Id = ""
    type: str | None = None
    status: str | None = None
    invoice_id: Id | None = None
    customer: Customer = Field(default_factory=Customer)
    products: tuple[Line, ...] = ()
    price: Whole | None = None
    currency: Currency | None = None
    billing_cycle: str | None = None
    interval: Whole | None = None
    next_billing_date: Timestamp | None = None
    cancellation_date: Timestamp | None = None
    resumes_at: Timestamp | None = None
    gateway: str | None = None
    has_discount: bool | None = None
    payment_count: Whole | None = None
    instalments_count: Whole | None = None


class Price(Record):
    price: Whole | None = None
    currency: Currency | None = None
    billing_cycle: str | None = None
    interval: Whole | None = None


class Product(Price):
    id: Id = ""
    name: str | None = None
    pricing_model: tuple[Price, ...] = ()
    tax_calculation: str | None = None
    has_variations: bool | None = None
    in_stock: bool | None = None

    @property
    def prices(self) -> tuple[Price, ...]:
        others = tuple(model for model in self.pricing_model if model.price is not None)
        is_listed = any((model.price, model.currency) == (self.price, self.currency) for model in others)
        return others if self.price is None or is_listed else (self, *others)

    def price_in(self, currency: str) -> int | None:
        found = {model.price for model in self.prices if model.currency == currency}
        return found.pop() if len(found) == 1 else None


class WriteReply(Record):
    """Invoice endpoints answer with the invoice, one-time orders with its id, recurring orders with neither."""

    invoice: Invoice | Id | None = None
    url: str | None = None


R = TypeVar("R")


@dataclass(frozen=True)
class Page(Generic[R]):
    items: list[R]
    total: int | None


@dataclass(frozen=True)
class Scan(Generic[R]):
    """Every match of a search, unless it was too long to finish."""

    items: list[R]
    complete: bool
