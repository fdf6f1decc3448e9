"""Tamio's write endpoints and their bodies. Amounts are minor units; documented rules are checked on construction."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from tamio_mcp.errors import Refusal

Reason = Literal["requested_by_customer", "duplicate", "fraudulent", "other"]
BillingCycle = Literal["day", "week", "month", "year"]
TaxMode = Literal["account", "off"]
CancelBehaviour = Literal["end_of_period", "immediate"]
PauseBehaviour = Literal["void", "keep_as_draft", "mark_uncollectible"]

MAX_INTERVAL = {"day": 365, "week": 52, "month": 12, "year": 1}


class Endpoint(StrEnum):
    MARK_PAID = "/invoices/mark-paid"
    MARK_SHIPPED = "/invoices/mark-shipped"
    CANCEL = "/invoices/cancel"
    REFUND = "/invoices/refund"
    REFUND_INSTALMENT = "/invoices/instalments/refund"
    CREATE_ORDER = "/orders/create"
    UPDATE_ORDER = "/orders/update"
    CREATE_RECURRING_ORDER = "/orders/recurring/create"
    UPDATE_RECURRING_ORDER = "/orders/recurring/update"
    PAYMENT_LINK = "/orders/payment-link/generate"
    CANCEL_SUBSCRIPTION = "/subscriptions/cancel"
    PAUSE_SUBSCRIPTION = "/subscriptions/pause"
    RESUME_SUBSCRIPTION = "/subscriptions/resume"
    CREATE_CUSTOMER = "/customers/create"
    UPDATE_CUSTOMER = "/customers/update"
    CREATE_ADDRESS = "/customers/address/create"
    UPDATE_ADDRESS = "/customers/address/update"


class Body(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class LineSelector(Body):
    id: str | None = None
    invoice_item_id: str | None = None
    variation_id: str | None = None


class Selection(Body):
    """The body of mark-paid and cancel. No `products` means the whole invoice."""

    products: list[LineSelector] | None = None

    @model_validator(mode="after")
    def _never_empty(self) -> Self:
        if self.products is not None and not (self.products and all(any(dict(p).values()) for p in self.products)):
            raise Refusal(
                "products is empty, or has a selector with no id, which Tamio would read as every line. "
                "Name the lines, or leave products out to mean the whole invoice."
            )
        return self


class Shipment(Selection):
    tracking_number: str | None = None
    send_email: bool


class InvoiceRefund(Selection):
    reason: Reason
    refund_gateway_charge: bool
    # No default: None refunds everything, and has to be said.
    amount: int | None
    instalment_invoice_id: str | None = None


class InstalmentRefund(Body):
    instalment_invoice_id: str
    reason: Reason
    amount: int | None


class OrderCustomer(Body):
    id: str
    billing_address_id: str | None = None
    shipping_address_id: str | None = None


class OrderLine(Body):
    id: str | None = None
    variant: str | None = None
    name: str | None = None
    price: int | None = None
    quantity: int

    @model_validator(mode="after")
    def _says_what_is_sold(self) -> Self:
        if not (self.id or self.variant) and (not self.name or self.price is None):
            raise Refusal("Each of products needs name and price, unless it has a catalogue id or variant.")
        return self


class OrderShipping(Body):
    label: str
    cost: int


class Order(Body):
    customer: OrderCustomer
    date: int | str
    due_date: int | str | None = None
    currency: str
    products: list[OrderLine]
    label: str | None = None
    locale: str | None = None
    taxes: TaxMode | None = None
    send_to_customer: bool
    payments: list[str] | None = None
    fulfillment_options: dict[str, bool] | None = None


class OneTimeOrder(Order):
    prefix: str | None = None
    invoice_number: int | None = None
    custom_payment: str | None = None
    shipping: OrderShipping | None = None

    @model_validator(mode="after")
    def _can_be_paid(self) -> Self:
        if not self.payments and not self.custom_payment:
            raise Refusal(
                "Tamio needs custom_payment (payment instructions as text) or payments (payment method ids) each "
                "time an invoice is saved, and never shows what an invoice has now. Ask the user which to put on it. "
                "With TAMIO_DEFAULT_CUSTOM_PAYMENT set, nobody has to be asked again."
            )
        return self


class RecurringOrder(Order):
    recurring: Literal[True] = True
    billing_cycle: BillingCycle
    interval: int
    trial_period: int | None = None
    statement_descriptor: str | None = None
    appendix: str | None = None

    @model_validator(mode="after")
    def _can_recur(self) -> Self:
        maximum = MAX_INTERVAL[self.billing_cycle]
        if not 1 <= self.interval <= maximum:
            raise Refusal(
                f"interval {self.interval} is not allowed with billing_cycle {self.billing_cycle}: "
                f"the maximum is {maximum}. Give a smaller interval or another cycle."
            )
        if len(self.products) != 1:
            raise Refusal("A recurring invoice has exactly one product. Give products with one name and price.")
        if not self.payments:
            raise Refusal(
                "Tamio needs payments (payment method ids) each time a recurring invoice is saved, and its API "
                "shows neither the account's ids nor those in use. Ask the user for the id; do not guess it. "
                "If they do not know it, use Tamio's dashboard, or have TAMIO_DEFAULT_PAYMENTS set."
            )
        return self


class PaymentLink(Body):
    domain_id: str | None = None


class Cancellation(Body):
    cancel_behaviour: CancelBehaviour


class Pause(Body):
    pause_behaviour: PauseBehaviour
    resume_date: str | None = None


class PostalAddress(Body):
    name: str
    country: str
    address: str
    city: str
    last_name: str | None = None
    company: str | None = None
    postcode: str | None = None
    state: str | None = None
    email: str | None = None
    phone: str | None = None
    vat: str | None = None
    locale: str | None = None
    representative: str | None = None
    is_company: bool | None = None
    shipping_address: bool | None = None


class CustomerProfile(Body):
    name: str
    last_name: str | None = None
    email: str | None = None
    country: str | None = None
    phone: str | None = None
    locale: str | None = None
    timezone_offset: str | None = None
    teammate_id: str | None = None
    priority: str | None = None
    category: str | None = None


class NewCustomer(CustomerProfile):
    email: str
    country: str
    company: str | None = None
    same_shipping_address: bool | None = None
    billing_information: PostalAddress | None = None
    shipping_information: PostalAddress | None = None


@dataclass(frozen=True)
class Write:
    """One POST, ready to send."""

    endpoint: Endpoint
    body: Body
    id: str | None = None
    # Tamio's pages leave open which id /orders takes. This one is tried once, if `id` is not found.
    fallback_id: str | None = None

    @property
    def json(self) -> dict[str, Any]:
        return self.body.model_dump(mode="json", exclude_none=True)
