"""Who may use the service: API keys, or else guards against other sites in the user's browser."""

import hashlib
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from trialbandit.settings import Settings, is_loopback
from trialbandit_service.problems import Refusal

ANONYMOUS = "anonymous"


def _digest(key: bytes) -> bytes:
    """Digests have one length, so comparing them shows nothing of a key's."""
    return hashlib.sha256(key).digest()


class Gate:
    """Middleware that turns a request away, or notes its owner in the request's state."""

    def __init__(self, app: ASGIApp, settings: Settings, on_loopback: bool) -> None:
        self._app = app
        self._on_loopback = on_loopback
        self._keys = [
            (owner, _digest(key.get_secret_value().encode())) for owner, key in settings.api_keys
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                scope.setdefault("state", {})["owner"] = self._owner(scope)
            except Refusal as refusal:
                return await refusal.response()(scope, receive, send)
        return await self._app(scope, receive, send)

    def _owner(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        in_api = f"{scope['path']}/".startswith("/v1/")
        if self._keys:
            return self._key_owner(headers.get("authorization", "")) if in_api else None
        host = headers.get("host", "localhost")
        if self._on_loopback and not is_loopback(_host_name(host)):
            raise Refusal("forbidden", "Without API keys, this service only answers to localhost.")
        # A link from elsewhere may still open the web page or the API reference.
        if in_api and _is_cross_site(headers, host):
            raise Refusal("forbidden", "Without API keys, other sites cannot use this service.")
        return ANONYMOUS

    def _key_owner(self, authorization: str) -> str:
        scheme, _, key = authorization.partition(" ")
        given = _digest(key.strip().encode("latin-1"))
        matches = [owner for owner, known in self._keys if hmac.compare_digest(known, given)]
        if scheme.lower() != "bearer" or not matches:
            raise Refusal("unauthorized", "Send a valid key as 'Authorization: Bearer KEY'.")
        return matches[0]


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_cross_site(headers: Headers, host: str) -> bool:
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site is not None:
        return site not in ("same-origin", "none")
    return origin is not None and origin.partition("://")[2].lower() != host.lower()
