"""An MCP server for Tamio invoices."""

__version__ = "0.2.0"
