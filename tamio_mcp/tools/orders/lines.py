"""The lines of a one-time order. One that the invoice already has keeps whatever is not said about it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from tamio_mcp import money
from tamio_mcp.api.records import Line
from tamio_mcp.api.requests import OrderLine
from tamio_mcp.errors import Refusal
from tamio_mcp.summaries import phrases
from tamio_mcp.text import clean, first_few, folded, quoted
from tamio_mcp.tools.orders.arguments import Product
from tamio_mcp.tools.orders.fields import cannot_keep


@dataclass(frozen=True)
class Lines:
    billed: list[OrderLine]
    warnings: list[str]


def kept_lines(present: Sequence[Line]) -> Lines:
    billed = [_kept(line) for line in present if not line.cancelled]
    if len(billed) < len(present):
        return Lines(billed, ["Cancelled lines are left out, because sending them would bill them again."])
    return Lines(billed, [])


def given_lines(products: Sequence[Product], present: Sequence[Line], currency: str, field: str = "products") -> Lines:
    index = LineIndex(present)
    meant = [index.lines_meant(product) for product in products]
    billed = [
        _laid_over(product, lines, currency, f"{field}[{position}]")
        for position, (product, lines) in enumerate(zip(products, meant, strict=True))
    ]
    named = {id(line): line for lines in meant for line in lines}
    warnings = []
    if any(line.cancelled for line in named.values()):
        warnings.append("A line that was cancelled is among the products, and will be billed again.")
    # A new name may be an old line under another one, whose quantity would be lost.
    drops_several = any(id(line) not in named and not line.cancelled and line.quantity != 1 for line in present)
    uncounted = [p for p, lines in zip(products, meant, strict=True) if not lines and p.quantity is None]
    if drops_several and uncounted:
        names = first_few(quoted(product.name or product.id or product.variant or "") for product in uncounted)
        warnings.append(f"No quantity was given for {names}, so one is billed.")
    return Lines(billed, warnings)


def added_lines(lines: Lines, products: Sequence[Product], currency: str) -> Lines:
    added = given_lines(products, (), currency, "add_products").billed
    present = {folded(line.name) for line in lines.billed if line.name} | {line.id for line in lines.billed if line.id}
    warnings = list(lines.warnings)
    if any(line.id in present or folded(line.name or "") in present for line in added):
        warnings.append("The invoice already has such a line, and gets a second one.")
    return Lines([*lines.billed, *added], warnings)


class LineIndex:
    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines = lines
        self._by_name: dict[str, list[Line]] = defaultdict(list)
        self._by_folded_name: dict[str, list[Line]] = defaultdict(list)
        for line in lines:
            for name in _names(line):
                self._by_name[name].append(line)
            for name in {folded(name) for name in _names(line)} - {""}:
                self._by_folded_name[name].append(line)

    def lines_meant(self, product: Product) -> list[Line]:
        """Cancelled lines count only where no other fits."""
        variant = product.variant or product.variation_id
        # A new line may be copied from another invoice, id and all.
        if product.invoice_item_id and self._lines:
            found = [line for line in self._lines if line.invoice_item_id == product.invoice_item_id]
            if not found:
                raise Refusal(f"No line has the invoice_item_id {quoted(product.invoice_item_id)}. Leave it out.")
        elif product.id or variant:
            found = [
                line
                for line in self._lines
                if product.id in (None, line.catalogue_id) and variant in (None, line.variation_id)
            ]
        else:
            found = self._by_name.get(product.name or "") or self._by_folded_name.get(folded(product.name or ""), [])
        return [line for line in found if not line.cancelled] or found


def _names(line: Line) -> set[str]:
    """A summary shows a name with its variant, cleaned and perhaps cut short, and that is what comes back."""
    return set(filter(None, (line.name, clean(phrases.line_name(line)))))


def _kept(line: Line) -> OrderLine:
    if line.totals.unit_price is None or line.quantity is None or not (line.name or line.catalogue_id):
        raise cannot_keep("products")
    return OrderLine(
        id=line.catalogue_id,
        variant=line.variation_id,
        name=line.name,
        price=line.totals.unit_price,
        quantity=whole_quantity(line),
    )


def _laid_over(product: Product, meant: list[Line], currency: str, field: str) -> OrderLine:
    price = None if product.price is None else money.parse(product.price, currency, f"{field}.price", signed=True)
    variant = product.variant or product.variation_id
    if not meant:
        return OrderLine(id=product.id, variant=variant, name=product.name, price=price, quantity=product.quantity or 1)

    fitting = [
        line for line in meant if price in (None, line.totals.unit_price) and product.quantity in (None, line.quantity)
    ]
    old, *others = fitting or meant
    same_product = all(
        (line.catalogue_id, line.variation_id) == (old.catalogue_id, old.variation_id) for line in others
    )
    if not same_product:
        raise Refusal(
            f"{field} fits several lines that are different products. Add the invoice_item_id of the one that is "
            "meant, which get_invoice shows with detail=full."
        )
    if price is None:
        price = old.totals.unit_price
        if price is None or any(line.totals.unit_price != price for line in others):
            raise _not_known(field, "price", old)
    if product.quantity is None and (old.quantity is None or any(line.quantity != old.quantity for line in others)):
        raise _not_known(field, "quantity", old)
    return OrderLine(
        id=product.id or old.catalogue_id,
        variant=variant or old.variation_id,
        name=old.name if product.name is None or product.name in _names(old) else product.name,
        price=price,
        quantity=product.quantity or whole_quantity(old),
    )


def whole_quantity(line: Line) -> int:
    if isinstance(line.quantity, int):
        return line.quantity
    raise Refusal(
        f"The line {quoted(phrases.line_name(line))} has a quantity of {line.quantity}, and Tamio's API takes only "
        "whole ones. Change this invoice in the dashboard, or give the line in products as 1 at its whole price."
    )


def _not_known(field: str, what: str, line: Line) -> Refusal:
    return Refusal(
        f"{field} needs a {what}: the invoice does not show just one for {quoted(phrases.line_name(line))}. "
        "Ask the user, and add it."
    )
