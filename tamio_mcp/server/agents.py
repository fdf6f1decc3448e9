"""Who is calling: a named agent over HTTP, or the user of this machine over stdio."""

import hashlib
import hmac
from collections.abc import Sequence

from mcp.server.auth.middleware.auth_context import get_access_token
from mcp.server.auth.provider import AccessToken

from tamio_mcp.settings import HttpToken, local_user

_WRITE_SCOPE = "write"


class AgentTokens:
    """The SDK's token verifier, over TAMIO_HTTP_TOKENS."""

    def __init__(self, tokens: Sequence[HttpToken]) -> None:
        self._agents = [(_digest(token.secret), token) for token in tokens if not token.approves]

    async def verify_token(self, token: str) -> AccessToken | None:
        # Digests of one length, and no early exit, so that timing reveals nothing of a secret.
        offered = _digest(token)
        matches = [agent for digest, agent in self._agents if hmac.compare_digest(digest, offered)]
        if not matches:
            return None
        agent = matches[0]
        scopes = [] if agent.read_only else [_WRITE_SCOPE]
        return AccessToken(token=token, client_id=agent.name, subject=agent.name, scopes=scopes)


def caller() -> str:
    token = get_access_token()
    return token.client_id if token else local_user()


def may_write() -> bool:
    token = get_access_token()
    return token is None or _WRITE_SCOPE in token.scopes


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()
