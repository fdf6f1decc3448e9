"""Lines from the catalogue: found by name, and previewed with the names and prices that Tamio will fill in."""

from collections.abc import Sequence
from dataclasses import dataclass

from tamio_mcp.api import records
from tamio_mcp.api.requests import OneTimeOrder
from tamio_mcp.text import folded, quoted
from tamio_mcp.tools.definition import Desk
from tamio_mcp.tools.lookup import if_readable
from tamio_mcp.tools.orders.arguments import Product
from tamio_mcp.tools.orders.lines import LineIndex


@dataclass(frozen=True)
class Pricing:
    order: OneTimeOrder
    products: list[records.Product]
    warnings: list[str]


async def with_catalogue_ids(desk: Desk, given: Sequence[Product], present: Sequence[records.Line]) -> list[Product]:
    """A new line with a name and no price can only mean the one catalogue product of that name."""
    index, products = LineIndex(present), []
    for product in given:
        is_bare_name = product.name and product.price is None and not (product.id or product.variant)
        same = await _named(desk, product.name or "") if is_bare_name and not index.lines_meant(product) else []
        products.append(product.model_copy(update={"id": same[0].id, "name": None}) if len(same) == 1 else product)
    return products


async def _named(desk: Desk, name: str) -> list[records.Product]:
    scan = await if_readable(desk.tamio.scan(records.Product, {"filter": name.strip()}))
    return [product for product in (scan.items if scan else []) if folded(product.name or "") == folded(name)]


async def price_from_catalogue(desk: Desk, order: OneTimeOrder, present: Sequence[records.Line]) -> Pricing:
    known = {line.catalogue_id for line in present}
    wanted = {
        line.id
        for line in order.products
        if line.id and not (line.id in known and line.name and line.price is not None)
    }
    # Tamio has no way to read one product.
    scan = await if_readable(desk.tamio.scan(records.Product, {}, desk.progress)) if wanted else None
    found = {product.id: product for product in (scan.items if scan else []) if product.id in wanted}

    lines, warnings = [], []
    for line in order.products:
        product = found.get(line.id or "")
        if product is None:
            if line.id in wanted:
                warnings.append(f"The catalogue does not show the product {quoted(line.id or '')}. Check it.")
            lines.append(line)
            continue
        # A variant may have a price of its own.
        price = product.price_in(order.currency) if line.price is None and not line.variant else line.price
        lines.append(line.model_copy(update={"name": line.name or product.name, "price": price}))
        name = quoted(product.name or product.id)
        if price is None:
            warnings.append(f"The catalogue shows no price in {order.currency} for {name}, so Tamio will choose one.")
        if product.tax_calculation == "exclusive" and order.taxes != "off":
            warnings.append(f"Tax is added on top of the price of {name}.")
        if product.has_variations and not line.variant:
            warnings.append(f"{name} comes in variants, and none is chosen. Tamio may refuse it.")
    return Pricing(order.model_copy(update={"products": lines}), list(found.values()), warnings)
