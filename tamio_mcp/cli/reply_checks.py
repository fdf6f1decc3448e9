"""Holding an account's real replies against what this server assumes of them."""

from collections.abc import AsyncIterator
from typing import NamedTuple

from tamio_mcp import money
from tamio_mcp.api import TamioClient
from tamio_mcp.api.client import T
from tamio_mcp.api.errors import Rejected, TamioError, Unreadable
from tamio_mcp.api.records import Customer, Invoice, Product, Subscription, is_uuid
from tamio_mcp.summaries import phrases
from tamio_mcp.summaries.contradictions import contradictions

_SAMPLE_SIZE = 5
_BE_CAREFUL = "Use --read-only, and report this to the maintainers"


class Finding(NamedTuple):
    level: str
    subject: str
    text: str


async def check_replies(tamio: TamioClient) -> AsyncIterator[Finding]:
    try:
        page = await tamio.page(Invoice, {}, per_page=_SAMPLE_SIZE)
    except Unreadable as error:
        yield Finding("FAIL", "invoice list", f"{error.cause}. Check TAMIO_BASE_URL; if it is right, report this")
        return
    except TamioError as error:
        yield Finding(
            "FAIL", "key" if isinstance(error, Rejected) and error.status in (401, 403) else "connection", str(error)
        )
        return
    yield Finding("ok", "connection", "Tamio answers and accepts the key")
    if page.total is None:
        yield Finding("FAIL", "invoice list", f"the reply has no total_results. {_BE_CAREFUL}")
    elif not all(is_uuid(invoice.id) and invoice.number is not None for invoice in page.items):
        yield Finding("FAIL", "invoice list", f"rows lack an id or a number, so numbers cannot be found. {_BE_CAREFUL}")
    elif not page.items:
        yield Finding("note", "invoice list", "the account has no invoices to check. Run this again when it has one")
    else:
        yield Finding("ok", "invoice list", f"has the assumed shape ({page.total} invoices)")
        try:
            invoices = [await tamio.retrieve(Invoice, row.id) for row in page.items]
            yield _fields(invoices)
            yield _figures(invoices)
            yield await _number_search(tamio, invoices[0])
        except TamioError as error:
            yield Finding("FAIL", "invoice fields", str(error))
    yield await _other_list(tamio, Customer, "customers")
    yield await _other_list(tamio, Subscription, "subscriptions")
    yield await _other_list(tamio, Product, "products")


def _fields(invoices: list[Invoice]) -> Finding:
    missing: dict[str, Invoice] = {}
    for invoice in invoices:
        totals = invoice.totals
        needed = {
            "currency (an ISO 4217 code)": money.decimals(invoice.currency),
            "date": invoice.date,
            "status": invoice.status,
            "paid": invoice.paid,
            "customer_information.id": invoice.customer_information.id,
            "products": invoice.products or None,
            **{
                f"totals.{name}": getattr(totals, name)
                for name in ("total", "amount_paid", "amount_due", "refunded_total")
            },
        }
        missing |= dict.fromkeys((name for name, value in needed.items() if value is None), invoice)
        if any(line.totals.unit_price is None or line.quantity is None for line in invoice.products):
            missing["products[].quantity or totals.unit_price"] = invoice
    if not missing:
        return Finding("ok", "invoice fields", f"the latest {len(invoices)} have what summaries and checks need")
    gaps = ", ".join(f"{name} on {phrases.invoice_name(invoice)}" for name, invoice in missing.items())
    return Finding("FAIL", "invoice fields", f"missing or of another type: {gaps}. {_BE_CAREFUL}")


def _figures(invoices: list[Invoice]) -> Finding:
    for invoice in invoices:
        if conflict := contradictions(invoice):
            return Finding("FAIL", "figures", f"{phrases.invoice_name(invoice)}: {conflict[0]}. {_BE_CAREFUL}")
    latest = invoices[0]
    total = money.show(latest.grand_total, latest.currency)
    return Finding(
        "ok", "figures", f"they add up. Tamio's dashboard should show {phrases.invoice_name(latest)} as {total}"
    )


async def _number_search(tamio: TamioClient, invoice: Invoice) -> Finding:
    for text in (str(invoice.number), phrases.number(invoice)):
        if any(row.id == invoice.id for row in (await tamio.page(Invoice, {"filter": text})).items):
            return Finding("ok", "number search", f"finds {phrases.invoice_name(invoice)}")
    return Finding(
        "FAIL", "number search", f"misses {phrases.invoice_name(invoice)}. Name invoices by UUID, and report this"
    )


async def _other_list(tamio: TamioClient, record: type[T], name: str) -> Finding:
    try:
        page = await tamio.page(record, {}, per_page=_SAMPLE_SIZE)
    except Rejected as error:
        return Finding("note", name, f"cannot be read (HTTP {error.status}). For find_{name}, let the key view them")
    except TamioError as error:
        return Finding("FAIL", name, str(error))
    if any(isinstance(item, Product) and not (item.id and item.name) for item in page.items):
        return Finding("FAIL", name, "rows lack an id or a name, so the catalogue cannot be used. Report this")
    return Finding("ok", name, "the list has the assumed shape")
