"""Host names and URLs."""

import ipaddress
import re
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def host_name(url: str) -> str | None:
    """As a Host header has it, without the port."""
    try:
        name = urlsplit(url).hostname
    except ValueError:
        return None
    return f"[{name}]" if name and ":" in name else name


def is_safe_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        plain = url.hostname and url.port != 0 and not re.search(r"[^!-~]|#", text) and "@" not in url.netloc
    except ValueError:
        return False
    return bool(plain) and (url.scheme == "https" or (url.scheme == "http" and is_loopback(url.hostname or "")))
