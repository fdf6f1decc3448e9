"""The POST endpoints under /subscriptions."""

import time

from tamio_mcp.demo.books import DAY, Books, Json, find
from tamio_mcp.demo.rules import require, timestamp


def cancel(books: Books, id: str, body: Json) -> Json:
    subscription = find(books.subscriptions, id)
    require(subscription["status"] not in ("cancelled", "completed"), "Resource not found", 1002)
    if body["cancel_behaviour"] == "immediate" or not subscription["next_billing_date"]:
        subscription.update(status="cancelled", cancellation_date=int(time.time()), next_billing_date=None)
    else:
        subscription["cancellation_date"] = subscription["next_billing_date"]
    # Tamio's sample of this reply has no status.
    return {"subscription": subscription}


def pause(books: Books, id: str, body: Json) -> Json:
    subscription = find(books.subscriptions, id)
    require(subscription["status"] in ("active", "past_due"), "Resource not found", 1002)
    require(subscription.get("gateway") == "stripe", "The gateway does not support this", 90041)
    resumes_at = timestamp(body["resume_date"]) if "resume_date" in body else None
    require(resumes_at is None or resumes_at > time.time(), "resume_date must be in the future")
    subscription.update(status="paused", resumes_at=resumes_at, next_billing_date=None)
    return {"status": 200, "subscription": subscription}


def resume(books: Books, id: str, body: Json) -> Json:
    subscription = find(books.subscriptions, id)
    require(subscription["status"] == "paused", "Resource not found", 1002)
    subscription.update(status="active", resumes_at=None, next_billing_date=int(time.time()) + 30 * DAY)
    return {"status": 200, "subscription": subscription, "upcoming_invoice": {}}
