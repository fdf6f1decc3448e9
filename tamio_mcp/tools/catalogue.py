"""Every tool, in the order that clients list them."""

from tamio_mcp.errors import Refusal
from tamio_mcp.settings import Settings
from tamio_mcp.text import word
from tamio_mcp.tools import (
    customers,
    fulfilment,
    history,
    invoices,
    payments,
    refunds,
    reports,
    search,
    statements,
    subscriptions,
)
from tamio_mcp.tools.definition import ReadTool, Tool
from tamio_mcp.tools.orders import creation, one_time, recurring

# Each with the group under which TAMIO_TOOLS knows it.
_TOOLS: tuple[tuple[Tool, str], ...] = (
    (invoices.GET_INVOICE, "invoices"),
    (search.FIND_INVOICES, "invoices"),
    (search.FIND_CUSTOMERS, "customers"),
    (search.FIND_SUBSCRIPTIONS, "subscriptions"),
    (search.FIND_PRODUCTS, "invoices"),
    (history.FIND_WRITES, "books"),
    (reports.REPORT_INVOICES, "books"),
    (statements.MATCH_PAYMENTS, "books"),
    (payments.MARK_INVOICE_PAID, "invoices"),
    (statements.RECORD_PAYMENTS, "books"),
    (fulfilment.MARK_INVOICE_SHIPPED, "invoices"),
    (fulfilment.CANCEL_INVOICE, "invoices"),
    (refunds.REFUND_INVOICE, "invoices"),
    (refunds.REFUND_INSTALMENT, "invoices"),
    (creation.CREATE_INVOICE, "invoices"),
    (one_time.UPDATE_INVOICE, "invoices"),
    (payments.CREATE_PAYMENT_LINK, "invoices"),
    (creation.CREATE_RECURRING_INVOICE, "subscriptions"),
    (recurring.UPDATE_RECURRING_INVOICE, "subscriptions"),
    (subscriptions.CHANGE_SUBSCRIPTION, "subscriptions"),
    (customers.CREATE_CUSTOMER, "customers"),
    (customers.UPDATE_CUSTOMER, "customers"),
)
CATALOGUE = {tool.name: tool for tool, _ in _TOOLS}
GROUP_OF = {tool.name: group for tool, group in _TOOLS}


def offered(settings: Settings) -> dict[str, Tool]:
    """The tools that the operator allows."""
    wanted, groups = settings.tools, sorted(set(GROUP_OF.values()))
    if unknown := sorted((wanted or frozenset()) - {*CATALOGUE, *groups}):
        raise Refusal(
            f"TAMIO_TOOLS: there is no tool {word(unknown[0])}. Choose from {', '.join(CATALOGUE)}, "
            f"or the groups {', '.join(groups)}."
        )
    allowed = {name: tool for name, tool in CATALOGUE.items() if wanted is None or wanted & {name, GROUP_OF.get(name)}}
    return reads_only(allowed) if settings.read_only else allowed


def reads_only(tools: dict[str, Tool]) -> dict[str, Tool]:
    return {name: tool for name, tool in tools.items() if isinstance(tool, ReadTool)}
