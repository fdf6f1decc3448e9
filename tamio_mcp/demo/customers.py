"""The POST endpoints under /customers. Like an order's, an update resets whatever it leaves out."""

from tamio_mcp.demo import rules
from tamio_mcp.demo.books import Books, Json, Rejection, addresses, find
from tamio_mcp.demo.rules import require


def create(books: Books, body: Json) -> Json:
    require(not _has_email(books, body["email"]), "Customer already exists", 10142)
    require(len(body["country"]) == 2, "country must have two letters")
    customer = {"id": books.new_id(), **_replaced(rules.CUSTOMER_UPDATE, body)}
    billing = body.get("billing_information")
    shipping = billing if body.get("same_shipping_address") else body.get("shipping_information")
    for use, address in (("billing", billing), ("shipping", shipping)):
        customer[f"{use}_addresses"] = [{"id": books.new_id(), **address}] if address else []
    books.customers[customer["id"]] = customer
    return _reply(customer)


def update(books: Books, id: str, body: Json) -> Json:
    customer = find(books.customers, id)
    email: str = body.get("email") or customer["email"]
    require(email.lower() == customer["email"].lower() or not _has_email(books, email), "Email already used", 10082)
    customer.update(_replaced(rules.CUSTOMER_UPDATE, body), email=email)
    return _reply(customer)


def add_address(books: Books, id: str, body: Json) -> Json:
    customer, use = find(books.customers, id), "shipping" if body.get("shipping_address") else "billing"
    customer[f"{use}_addresses"] = [*addresses(customer, use), {"id": books.new_id(), **body}]
    customer.pop(f"{use}_address", None)
    return _reply(customer)


def update_address(books: Books, id: str, body: Json) -> Json:
    for customer in books.customers.values():
        for use in ("billing", "shipping"):
            for address in addresses(customer, use):
                if address["id"] == id:
                    moves = use == "billing" and body["country"].lower() != address["country"].lower()
                    require(not (moves and _subscribes(books, customer)), "Address tied to subscription", 10216)
                    address.update(_replaced(rules.ADDRESS, body))
                    return _reply(customer)
    raise Rejection("Resource not found", 1002)


def _replaced(shape: Json, body: Json) -> Json:
    return {name.rstrip("*"): None for name in shape} | {
        name: body[name] for name in body if not name.endswith("_information")
    }


def _has_email(books: Books, email: str) -> bool:
    return any(customer["email"].lower() == email.lower() for customer in books.customers.values())


def _subscribes(books: Books, customer: Json) -> bool:
    return any(s["customer"]["id"] == customer["id"] and s["status"] == "active" for s in books.subscriptions.values())


def _reply(customer: Json) -> Json:
    return {"status": 200, "customer": customer}
