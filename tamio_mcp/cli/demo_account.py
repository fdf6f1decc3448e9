"""Plugging the simulated account in, in place of Tamio."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tamio_mcp.settings import Settings

if TYPE_CHECKING:
    import httpx


@contextmanager
def demo_account(settings: Settings) -> Iterator[tuple[Settings, "httpx.AsyncBaseTransport"]]:
    """The real key, address and journal are set aside; limits, zone and the like still apply."""
    import tempfile

    from tamio_mcp.demo import DEMO_KEY, Simulator

    with tempfile.TemporaryDirectory(prefix="tamio-demo-") as folder:
        demo = replace(settings, api_key=DEMO_KEY, base_url="https://demo.invalid/v2", state_dir=Path(folder))
        demo = replace(
            demo,
            journal_url="",
            default_custom_payment=settings.default_custom_payment
            or "Please pay by transfer to NL00 DEMO 0123 4567 89",
            default_payments=settings.default_payments or ("stripe_123",),
        )
        yield demo, Simulator().transport()
