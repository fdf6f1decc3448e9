"""HTTP to Tamio: deadlines, caps, read retries, and the one place where httpx's errors become ours."""

import json
import random
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import aclosing, contextmanager
from email.utils import mktime_tz, parsedate_tz
from functools import cached_property
from typing import Any

import anyio
import httpx
from socksio import SOCKSError

from tamio_mcp import __version__
from tamio_mcp.api import network
from tamio_mcp.api.errors import NotSent, Rejected, TamioError, Uncertain, Unreachable, Unreadable
from tamio_mcp.text import redact

MAX_REPLY_BYTES = 16 * 1024 * 1024
# Separate caps, so that slow writes cannot take the places that reads need.
MAX_CONCURRENT = {"GET": 8, "POST": 4}
READ_ATTEMPTS = 3
FIRST_BACKOFF_SECONDS = 0.25
MAX_RETRY_AFTER_SECONDS = 20
# Blanking a shorter "key" would mangle ordinary replies, and Tamio would not accept it anyway.
SHORTEST_REAL_KEY = 8
# Any other 4xx, such as a proxy's 408 or 499, can come after the write was applied.
_REFUSED_UNTOUCHED = (400, 401, 402, 403, 404, 405, 406, 410, 411, 413, 414, 415, 422, 429, 431)

NO_KEY = (
    "No Tamio API key is set. Put a secret key (Tamio dashboard: Settings > Developers > API Keys) in TAMIO_API_KEY "
    "in this server's configuration and restart the client, or start the server with --demo to try it without one."
)


class Connection:
    def __init__(self, api_key: str, base_url: str, timeout: float, transport: httpx.AsyncBaseTransport | None) -> None:
        self._api_key = api_key
        self._base_url = base_url.rstrip("/")
        self._headers = httpx.Headers(
            {
                "Authorization": f"Bearer {api_key}",
                "Accept": "application/json",
                "User-Agent": f"tamio-mcp/{__version__}",
            }
        )
        self._timeout = timeout
        self._transport = transport
        self._clients: list[httpx.AsyncClient] = []
        self._idle_clients: list[httpx.AsyncClient] = []
        self.times_throttled = 0
        self._places = {method: anyio.Semaphore(cap, fast_acquire=True) for method, cap in MAX_CONCURRENT.items()}

    @cached_property
    def _trust(self) -> ssl.SSLContext:
        """Made on first use, since loading certificates would slow start-up."""
        return network.trust_for(self._base_url, is_needed=self._transport is None)

    @contextmanager
    def _client(self) -> Iterator[httpx.AsyncClient]:
        """Each has one connection. In one shared pool, httpx would poll every idle socket several times a request."""
        if not self._idle_clients:
            self._clients.append(network.http_client(self._base_url, self._transport, self._trust))
            self._idle_clients.append(self._clients[-1])
        client = self._idle_clients.pop()
        try:
            yield client
        finally:
            if not client.is_closed:
                self._idle_clients.append(client)

    async def aclose(self) -> None:
        clients, self._clients, self._idle_clients = self._clients, [], []
        for client in clients:
            await client.aclose()

    async def get(self, path: str, query: Mapping[str, str | int] | None = None) -> dict[str, Any]:
        attempt = 1
        while True:
            try:
                return await self._request("GET", path, params=query)
            except TamioError as error:
                wait = _retry_wait(error, attempt)
                if wait is None or wait + 1 > seconds_left():
                    raise
            await anyio.sleep(wait)
            attempt += 1

    async def post(self, path: str, body: Mapping[str, Any]) -> dict[str, Any]:
        """Never retried: Tamio has no idempotency key."""
        return await self._request("POST", path, json=body)

    async def _request(self, method: str, path: str, **content: Any) -> dict[str, Any]:
        if not self._api_key:
            raise NotSent(NO_KEY)
        place = self._places[method]
        try:
            with anyio.fail_after(_queueing_time(self._timeout)):
                await place.acquire()
        except TimeoutError:
            raise NotSent("Tamio is slow, and this request ran out of time before its turn. Try again soon.") from None
        # Ends just before the caller's own deadline, so that the caller gets an error that says what happened.
        seconds = min(self._timeout, seconds_left() - 0.1)
        deadline = anyio.current_time() + seconds
        try:
            with anyio.CancelScope(deadline=deadline), self._client() as http:
                # Connecting gives up well before the deadline, so "never left" is told apart from "no answer".
                limits = {"timeout": {"connect": (deadline - anyio.current_time()) / 2}}
                request = httpx.Request(
                    method, self._base_url + path, headers=self._headers, extensions=limits, **content
                )
                async with aclosing(await http.send(request, stream=True)) as response:
                    return self._interpret(method, path, response, await _body(response))
            raise Uncertain(f"Tamio did not answer within {seconds:.3g} seconds")
        # httpx's own messages can quote what the server sent, so only the kind of error is passed on.
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError, SOCKSError) as error:
            reason = network.why_unreachable(self._base_url, error)
            raise Unreachable(f"Could not connect to Tamio at {self._base_url} (TAMIO_BASE_URL): {reason}.") from None
        except httpx.HTTPError as error:
            raise Uncertain(f"The connection to Tamio broke before it answered ({type(error).__name__})") from None
        finally:
            place.release()

    def _interpret(self, method: str, path: str, response: httpx.Response, raw: bytes | None) -> dict[str, Any]:
        status = response.status_code
        body = self._decode(raw or b"")
        if status == 429:
            self.times_throttled += 1
        if 400 <= status < 500:
            if method == "POST" and status not in _REFUSED_UNTOUCHED:
                raise Uncertain(f"Tamio answered HTTP {status}, which does not say whether it acted")
            raise Rejected(status, body, _retry_after(response), _permission(method, path))
        if status >= 500:
            raise Uncertain(f"Tamio had a server error (HTTP {status})", retry_after=_retry_after(response))
        if status >= 300:
            raise Unreadable(f"Tamio answered with a redirect (HTTP {status}), which is never followed")
        if raw is None:
            raise Unreadable(f"Tamio's reply is larger than the limit of {MAX_REPLY_BYTES // 2**20} MiB")
        if method == "POST" and isinstance(body, str):
            body = {"id": body}
        if not isinstance(body, dict) or body.get("error") or body.get("error_code"):
            raise Unreadable(f"Tamio answered HTTP {status}, but not with the JSON of a success")
        return body

    def _decode(self, raw: bytes) -> Any:
        try:
            text = raw.decode("utf-8-sig", errors="replace")
            if "\\" in text:
                # Written out again, so that an echoed key is found however the reply escaped it.
                text = json.dumps(json.loads(text), ensure_ascii=False).encode(errors="replace").decode()
            if len(self._api_key) >= SHORTEST_REAL_KEY:
                text = redact(text, json.dumps(self._api_key)[1:-1])
            return json.loads(text)
        except (ValueError, RecursionError):
            return None


def seconds_left() -> float:
    """Until the nearest deadline that a caller has set."""
    return anyio.current_effective_deadline() - anyio.current_time()


def _queueing_time(timeout: float) -> float:
    """As long as still leaves the whole timeout. A caller in a greater hurry than that gets a share of its time."""
    return max(seconds_left() - timeout, seconds_left() / 4)


def _permission(method: str, path: str) -> str | None:
    """None for reading invoices, which is the least that a key must allow."""
    resource = path.split("/")[1].replace("orders", "invoices")
    if method == "POST":
        return f"edit {resource} ({resource}.edit)"
    return None if resource == "invoices" else f"view {resource}"


async def _body(response: httpx.Response) -> bytes | None:
    """None when the reply is over the limit."""
    body = bytearray()
    async for chunk in response.aiter_bytes():
        body += chunk
        if len(body) > MAX_REPLY_BYTES:
            return None
    return bytes(body)


def _retry_after(response: httpx.Response) -> float | None:
    header = response.headers.get("Retry-After", "").strip()
    if header.isdecimal():
        return float(header)
    moment = parsedate_tz(header)
    return max(0, mktime_tz(moment) - time.time()) if moment and moment[0] < 10_000 else None


def _retry_wait(error: TamioError, attempt: int) -> float | None:
    passing = (
        isinstance(error, Unreachable)
        or (isinstance(error, Rejected) and error.status in (408, 429))
        or (isinstance(error, Uncertain) and not isinstance(error, Unreadable))
    )
    asked: float = getattr(error, "retry_after", None) or 0
    if not passing or attempt >= READ_ATTEMPTS or asked > MAX_RETRY_AFTER_SECONDS:
        return None
    return asked + FIRST_BACKOFF_SECONDS * 2.0 ** (attempt - 1) * random.uniform(0.5, 1.5)
