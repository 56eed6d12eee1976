"""Ends the requests that are still under way when the server stops."""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trialbandit_service.problems import Refusal


class CutOff:
    """Middleware for a request that the server cancels, where uvicorn would log a crash.

    A reply that has begun is left unfinished, so its connection closes and the client can tell.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        begun = False

        async def send_and_note(message: Message) -> None:
            nonlocal begun
            begun = True
            await send(message)

        try:
            await self._app(scope, receive, send_and_note)
        except asyncio.CancelledError:
            if not begun:
                refusal = Refusal("unavailable", "The service is stopping.")
                await refusal.response()(scope, receive, send)
        return None
