"""The list endpoints. `filter` is a loose search, and on invoices it does not see the prefix."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from tamio_mcp.demo.books import Books, Json, addresses, full_name
from tamio_mcp.demo.rules import require, timestamp

Query = Mapping[str, str]
# For each query parameter, whether a record passes with that value.
Filters = dict[str, Callable[[Json, str], object]]
Sorts = dict[str, Callable[[Json], Any]]


def _contains(text: str, *fields: object) -> bool:
    return any(text.casefold() in str(field or "").casefold() for field in fields)


_INVOICE_FILTERS: Filters = {
    "filter": lambda i, text: _contains(
        text, i["number"], i["customer_information"]["name"], *(line["name"] for line in i["products"])
    ),
    "customer_id": lambda i, id: i["customer_information"]["id"] == id,
    "subscription_id": lambda i, id: i["subscription"] == id,
    "currency": lambda i, code: i["currency"] == code.upper(),
    "status": lambda i, status: status == ("paid" if i["paid"] else "unpaid"),
    "from": lambda i, date: i["date"] >= timestamp(date),
    "to": lambda i, date: i["date"] <= timestamp(date),
}
_INVOICE_SORTS: Sorts = {
    "datebought": lambda i: (i["date"], i["number"]),
    "price": lambda i: i["total"],
    "invoice_id": lambda i: i["number"],
    "name": lambda i: i["customer_information"]["name"],
}
_CUSTOMER_FILTERS: Filters = {
    "filter": lambda c, text: _contains(
        text, full_name(c), c["email"], *(a.get("company") for a in addresses(c, "billing"))
    ),
}
_SUBSCRIPTION_FILTERS: Filters = {
    "filter": lambda s, text: _contains(text, s["customer"]["email"]),
    "customer_id": lambda s, id: s["customer"]["id"] == id,
    "cancelled": lambda s, _: s["status"] == "cancelled",
    "completed": lambda s, _: s["status"] == "completed",
    "instalments": lambda s, _: s["type"] == "instalment",
}


def invoices(books: Books, query: Query) -> Json:
    return _page("invoices", books.invoices.values(), query, _INVOICE_FILTERS, _INVOICE_SORTS)


def customers(books: Books, query: Query) -> Json:
    return _page("customers", books.customers.values(), query, _CUSTOMER_FILTERS, {"email": lambda c: c["email"]})


def products(books: Books, query: Query) -> Json:
    listed = (product for product in books.catalogue.values() if "id" in product)
    return _page(
        "products", listed, query, {"filter": lambda p, text: _contains(text, p["name"])}, {"name": lambda p: p["name"]}
    )


def subscriptions(books: Books, query: Query) -> Json:
    ended_too = "cancelled" in query or "completed" in query
    listed = (s for s in books.subscriptions.values() if ended_too or s["status"] not in ("cancelled", "completed"))
    return _page("subscriptions", listed, query, _SUBSCRIPTION_FILTERS, {"email": lambda s: s["customer"]["email"]})


def _page(key: str, records: Iterable[Json], query: Query, filters: Filters, sorts: Sorts) -> Json:
    require(
        query.get("page", "").isdecimal() and query.get("per_page", "").isdecimal(), "page and per_page are required"
    )
    page, size, sort = int(query["page"]), int(query["per_page"]), query.get("sort_by", next(iter(sorts)))
    require(page >= 1 and 1 <= size <= 50, "page or per_page is out of range")
    require(sort in sorts and query.get("order", "desc") in ("asc", "desc"), "Invalid sorting")
    require(query.keys() <= {"page", "per_page", "sort_by", "order", *filters}, "Parameter not simulated")
    found = [r for r in records if all(filters[name](r, value) for name, value in query.items() if name in filters)]
    found.sort(key=sorts[sort], reverse=query.get("order") != "asc")
    return {"status": 200, "total_results": len(found), key: found[(page - 1) * size : page * size]}
