"""Who may talk to the studio: its own page, under its own name, with the token if there is one."""

import hmac
import ipaddress
import socket
from urllib.parse import quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def is_loopback(name: str) -> bool:
    address = _address(name)
    return name.lower() == "localhost" or (address is not None and address.is_loopback)


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


class Guard:
    """Any site can make a browser send requests to loopback. Its name then shows in Origin, or in Host if it has
    pointed that name at this machine."""

    def __init__(self, app: ASGIApp, bind: str, token: str | None) -> None:
        self._app = app
        self._bind = bind.lower()
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        answer = self._answer(HTTPConnection(scope))
        if answer is None:
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await answer(scope, receive, send_with_headers)

    def _answer(self, request: HTTPConnection) -> ASGIApp | None:
        """None lets the request through."""
        host, origin = request.headers.get("host", "").lower(), request.headers.get("origin")
        if not self._is_ours(host):
            return PlainTextResponse("The studio does not answer to this host name. Open the printed address.", 403)
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return PlainTextResponse("Only the studio's own page may use it.", 403)
        if self._token is None:
            return None
        cookie, value = f"vpilot-studio-{(request.scope.get('server') or ('', 0))[1]}", quote(self._token, safe="")
        if request.scope["path"] == "/" and _equal(request.query_params.get("token"), self._token):
            answer = RedirectResponse("/", 303)  # which takes the token out of the address bar
            answer.set_cookie(cookie, value, httponly=True, samesite="lax")
            return answer
        bearer = request.headers.get("authorization")
        if _equal(request.cookies.get(cookie), value) or _equal(bearer, f"Bearer {self._token}"):
            return None
        return PlainTextResponse("The studio needs its token. Open the printed address, with ?token=...", 401)

    def _is_ours(self, host: str) -> bool:
        try:
            parts = urlsplit(f"//{host}")
        except ValueError:
            return False
        name = parts.hostname or ""
        if parts.netloc != host or "@" in host:
            return False
        if is_loopback(name) or is_loopback(self._bind):
            return is_loopback(name)
        machine = socket.gethostname().lower().split(".")[0]
        return _address(name) is not None or name == self._bind or name.split(".")[0] == machine


def _equal(given: str | None, secret: str) -> bool:
    return given is not None and hmac.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))
