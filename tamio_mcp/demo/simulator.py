"""Requests in, replies out. Where Tamio's documentation is silent, this takes the least convenient reading."""

import copy
import json
from typing import NamedTuple

import httpx

from tamio_mcp.demo import actions, customers, lists, orders, rules, shapes, subscriptions
from tamio_mcp.demo.account import open_books
from tamio_mcp.demo.books import Books, Json, Rejection, find

DEMO_KEY = "not-a-real-tamio-key"

_LISTS = {
    "/invoices/list": lists.invoices,
    "/customers/list": lists.customers,
    "/subscriptions/list": lists.subscriptions,
    "/products/list": lists.products,
}
_ACTIONS = {
    "/invoices/mark-paid": (rules.SELECTION, actions.mark_paid),
    "/invoices/mark-shipped": (rules.SHIPMENT, actions.mark_shipped),
    "/invoices/cancel": (rules.SELECTION, actions.cancel),
    "/invoices/refund": (rules.REFUND, actions.refund),
    "/invoices/instalments/refund": (rules.INSTALMENT_REFUND, actions.refund_instalment),
}
_CREATES = {
    "/orders/create": (rules.ONE_TIME, orders.save_one_time),
    "/orders/recurring/create": (rules.RECURRING_CREATE, orders.save_recurring),
}
_UPDATES = {
    "/orders/update": (rules.ONE_TIME, orders.save_one_time),
    "/orders/recurring/update": (rules.RECURRING_UPDATE, orders.save_recurring),
}
# These find their own record, by the id in the path.
_ACCOUNT_CHANGES = {
    "/subscriptions/cancel": (rules.CANCELLATION, subscriptions.cancel),
    "/subscriptions/pause": (rules.PAUSE, subscriptions.pause),
    "/subscriptions/resume": ({}, subscriptions.resume),
    "/customers/update": (rules.CUSTOMER_UPDATE, customers.update),
    "/customers/address/create": (rules.ADDRESS, customers.add_address),
    "/customers/address/update": (rules.ADDRESS_UPDATE, customers.update_address),
}


class Effect(NamedTuple):
    path: str
    body: Json


class Simulator:
    def __init__(self, api_key: str = DEMO_KEY, shape: shapes.Shape = "old") -> None:
        self.books = open_books()
        self.effects: list[Effect] = []
        # Whether /orders takes the ids that its pages name, or only `transaction_id`.
        self.takes_documented_order_ids = False
        self.shape = shape
        # The resources that the key may use. None is all of them.
        self.permitted: set[str] | None = None
        self.longest_page = 50
        self._api_key = api_key
        self._stale_books: Books | None = None

    def fall_behind(self) -> None:
        """From now on reads show the account as it is at this moment, whatever is written."""
        self._stale_books = copy.deepcopy(self.books)

    def catch_up(self) -> None:
        self._stale_books = None

    def transport(self) -> httpx.MockTransport:
        return httpx.MockTransport(self.handle)

    def handle(self, request: httpx.Request) -> httpx.Response:
        if request.headers.get("Authorization") != f"Bearer {self._api_key}":
            return httpx.Response(401, json={"status": 401, "error": "Missing or invalid API key"})
        path = request.url.path.removeprefix("/v2")
        resource = path.split("/")[1].replace("orders", "invoices")
        if self.permitted is not None and resource not in self.permitted:
            # How Tamio answers this is not documented. The least helpful way is the same as for a bad key.
            return httpx.Response(401, json={"status": 401, "error": "Missing or invalid API key"})
        try:
            reply = (
                self._post(path, request.content) if request.method == "POST" else self._get(path, request.url.params)
            )
        except Rejection as rejection:
            return httpx.Response(400, json=rejection.body)
        if reply is None:
            return httpx.Response(404, text="Not found")
        return httpx.Response(200, json=shapes.shown(reply, path, self.shape))

    def _get(self, path: str, query: lists.Query) -> Json | None:
        books = self._stale_books or self.books
        if path in _LISTS:
            if query.get("per_page", "").isdecimal() and self.longest_page < int(query["per_page"]) <= 50:
                query = {**query, "per_page": str(self.longest_page)}
            return _LISTS[path](books, query)
        endpoint, _, id = path.rpartition("/")
        for kind in ("invoice", "customer", "subscription"):
            if endpoint == f"/{kind}s/retrieve":
                return {"status": 200, kind: find(getattr(books, f"{kind}s"), id)}
        return None

    def _post(self, path: str, content: bytes) -> Json | None:
        try:
            body = json.loads(content or b"{}")
        except ValueError:
            raise Rejection("The body is not JSON") from None
        endpoint, _, id = path.rpartition("/")
        if endpoint in _ACTIONS:
            shape, act = _ACTIONS[endpoint]
            rules.check(body, shape)
            invoice = find(self.books.invoices, id)
            act(self.books, invoice, body)
            reply = {"status": 200, "invoice": invoice}
        elif path in _CREATES or endpoint in _UPDATES:
            shape, save = _CREATES.get(path) or _UPDATES[endpoint]
            rules.check(body, shape)
            reply = save(self.books, None if path in _CREATES else self._order(id), body)
        elif endpoint in _ACCOUNT_CHANGES:
            shape, change = _ACCOUNT_CHANGES[endpoint]
            rules.check(body, shape)
            reply = change(self.books, id, body)
        elif path == "/customers/create":
            rules.check(body, rules.CUSTOMER)
            reply = customers.create(self.books, body)
        elif endpoint == "/orders/payment-link/generate":
            rules.check(body, rules.PAYMENT_LINK)
            reply = orders.payment_link(self._order(id))
        else:
            return None
        self.effects.append(Effect(path, body))
        return reply

    def _order(self, id: str) -> Json:
        invoices = self.books.invoices.values()
        if self.takes_documented_order_ids:
            return find(
                {i["subscription"] if i["type"] == "recurring" and i["paid"] else i["id"]: i for i in invoices}, id
            )
        return find({invoice["transaction_id"]: invoice for invoice in invoices}, id)
