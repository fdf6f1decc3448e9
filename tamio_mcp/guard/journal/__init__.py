"""The record of writes and approvals. `Journal` is the whole interface; the database behind it shows nowhere else."""

from tamio_mcp.guard.journal.entries import Approval, Channel, Claim, Entry, Intent, Obstacle, Outcome, Search
from tamio_mcp.guard.journal.interface import Journal
from tamio_mcp.guard.journal.store import JournalUnusable

__all__ = [
    "Approval",
    "Channel",
    "Claim",
    "Entry",
    "Intent",
    "Journal",
    "JournalUnusable",
    "Obstacle",
    "Outcome",
    "Search",
]
