"""HEAD and `Allow`, which FastAPI leaves out and gives for one route of a path only."""

from http import HTTPMethod

from fastapi import Request
from starlette.routing import Match, Mount
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class HeadAsGet:
    """Middleware that answers HEAD with the headers of GET."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "HEAD":
            return await self._app(scope, receive, send)
        answered = False

        # Once its reply has ended the server reports a disconnection, and that ends a stream.
        async def send_headers(message: Message) -> None:
            nonlocal answered
            if not answered:
                answered = True
                await send(message)
                await send({"type": "http.response.body"})

        return await self._app({**scope, "method": "GET"}, receive, send_headers)


def allowed_methods(request: Request) -> str:
    """Every method that the request's path takes. One that no route has is a static file's."""
    routes = [route for route in request.app.routes if not isinstance(route, Mount)]
    scope = {"type": "http", "path": request.scope["path"], "headers": []}
    methods = {
        method.value
        for method in HTTPMethod
        if any(route.matches({**scope, "method": method})[0] == Match.FULL for route in routes)
    } or {"GET"}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
