"""What this machine's environment says about reaching Tamio: whom to trust, and through which proxy."""

import os
import ssl
from http.cookiejar import CookieJar
from typing import Any
from urllib.parse import urlsplit

import httpx

from tamio_mcp.api.errors import NotSent
from tamio_mcp.settings.addresses import is_loopback

CERTIFICATE_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR")
PROXY_VARIABLES = ("https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY", "http_proxy", "HTTP_PROXY")


class _NoCookies(CookieJar):
    def extract_cookies(self, response: Any, request: Any) -> None:
        """None are needed, and parsing them is a noticeable part of a request."""


def trust_for(url: str, is_needed: bool = True) -> ssl.SSLContext:
    """Loading certificates takes a while, so plain http gets a context that trusts nobody."""
    return _trust() if is_needed and url.startswith("https:") else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def http_client(
    url: str, transport: httpx.AsyncBaseTransport | None = None, trust: ssl.SSLContext | None = None
) -> httpx.AsyncClient:
    """For requests to `url` and its neighbours. It follows no redirect."""
    trust = trust or trust_for(url)
    try:
        return httpx.AsyncClient(cookies=_NoCookies(), transport=transport, verify=trust, trust_env=_may_use_proxy(url))
    except (ValueError, httpx.InvalidURL):
        # The value is not repeated, since it may hold a password.
        raise NotSent(
            f"A proxy setting cannot be used: {', '.join(_proxies_set()) or 'NO_PROXY'}. Write it like "
            "http://host:3128 or socks5://host:1080, or unset it for this server."
        ) from None


def why_unreachable(url: str, error: Exception) -> str:
    if "CERTIFICATE" in str(error).upper():
        return (
            "its certificate is not trusted. If your network has its own certificate authority, add that to the "
            "system's trust store, or name its PEM file in SSL_CERT_FILE"
        )
    if _may_use_proxy(url) and (proxies := _proxies_set()):
        return f"{type(error).__name__}. Check the proxy in {proxies[0]}, and the network"
    return f"{type(error).__name__}. Check the network and the address"


def _may_use_proxy(url: str) -> bool:
    """A proxy would see the key of a plain-http loopback request."""
    return not is_loopback(urlsplit(url).hostname or "")


def _proxies_set() -> list[str]:
    return [name for name in PROXY_VARIABLES if os.environ.get(name)]


def _trust() -> ssl.SSLContext:
    file, folder = (os.environ.get(name) or None for name in CERTIFICATE_VARIABLES)
    if file or folder:
        try:
            return ssl.create_default_context(cafile=file, capath=folder)
        except OSError:
            raise NotSent(
                f"{'SSL_CERT_FILE' if file else 'SSL_CERT_DIR'} does not lead to readable certificates in PEM form. "
                "Correct it, or unset it to use the system's trust store."
            ) from None
    import certifi
    import truststore

    system = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # For machines, such as bare containers, whose own store is empty.
    system.load_verify_locations(certifi.where())
    return system
