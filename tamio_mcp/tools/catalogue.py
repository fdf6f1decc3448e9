"""Every tool, in the order that clients list them."""

from tamio_mcp.errors import Refusal
from tamio_mcp.settings import Settings
from tamio_mcp.text import word
from tamio_mcp.tools import fulfilment, invoices, payments, refunds, search
from tamio_mcp.tools.definition import ReadTool, Tool
from tamio_mcp.tools.orders import creation, one_time, recurring

_TOOLS: tuple[Tool, ...] = (
    invoices.GET_INVOICE,
    search.FIND_INVOICES,
    search.FIND_CUSTOMERS,
    search.FIND_SUBSCRIPTIONS,
    payments.MARK_INVOICE_PAID,
    fulfilment.MARK_INVOICE_SHIPPED,
    fulfilment.CANCEL_INVOICE,
    refunds.REFUND_INVOICE,
    refunds.REFUND_INSTALMENT,
    creation.CREATE_INVOICE,
    one_time.UPDATE_INVOICE,
    creation.CREATE_RECURRING_INVOICE,
    recurring.UPDATE_RECURRING_INVOICE,
)
CATALOGUE = {tool.name: tool for tool in _TOOLS}


def offered(settings: Settings) -> dict[str, Tool]:
    """The tools that the operator allows."""
    if unknown := sorted((settings.tools or frozenset()) - CATALOGUE.keys()):
        raise Refusal(f"TAMIO_TOOLS: there is no tool {word(unknown[0])}. Choose from {', '.join(CATALOGUE)}.")
    allowed = {name: tool for name, tool in CATALOGUE.items() if settings.tools is None or name in settings.tools}
    return reads_only(allowed) if settings.read_only else allowed


def reads_only(tools: dict[str, Tool]) -> dict[str, Tool]:
    return {name: tool for name, tool in tools.items() if isinstance(tool, ReadTool)}
