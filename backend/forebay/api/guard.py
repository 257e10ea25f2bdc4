"""Keeps the server to this machine's own pages and programs, since there is no sign-in."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from forebay.api.problems import problem

# Plotly needs inline styles, and blobs to save a chart as a picture.
POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"
OPENAPI_PAGE_POLICY = f"{POLICY}; script-src 'self' 'unsafe-inline'"


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Content-Security-Policy"] = OPENAPI_PAGE_POLICY if scope["path"] == "/docs" else POLICY
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        refusal = _refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        await (problem(403, refusal).response() if refusal else self._app)(scope, receive, send_with_policy)


def _refusal(headers: Headers) -> str | None:
    """Any web page can make a browser send a request here, even under a name of its own that leads to this machine."""
    host = headers.get("host", "")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        return "Forebay answers on this machine alone. Open it as localhost or 127.0.0.1."
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        return "Forebay takes no requests from the pages of other sites."
    return None
