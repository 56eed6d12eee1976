"""A request's body: how large it may be, and reading it as JSON."""

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from email.message import Message
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from trialbandit.errors import UnreadableError
from trialbandit.study.reading.decoding import as_text, parse
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.study import Study
from trialbandit_service.allowance import Share
from trialbandit_service.context import Context, Service
from trialbandit_service.problems import Refusal

# A job's `request` spells out every default, which turns the five bytes of `"FR",` into some 150.
_SPELT_OUT_FACTOR = 64
# It gives these keys to every scenario and to every design, and adds at most so many values.
_SPELT_OUT_KEYS = ('"drift"', '"burn_in"')
_VALUES_PER_ENTRY = 40
# Reading much more than this can take seconds, and hundreds of megabytes if it has many mistakes.
_LONG_BYTES = 2**14

T = TypeVar("T")


@dataclass(frozen=True)
class Body:
    data: bytes | bytearray
    charset: str | None
    limits: Limits

    @property
    def is_long(self) -> bool:
        return len(self.data) > _LONG_BYTES

    async def read_with(self, read: Callable[["Body"], T], share: Share) -> T:
        """A short body need not wait for a side process, and a long one must not slow the API."""
        return await (share.in_process if self.is_long else share.compute)(read, self)

    def document(self) -> Any:
        """The body as JSON, whatever content type it claims: curl's default is a form."""
        try:
            text = as_text(self.data, self.charset)
        except UnreadableError:
            if self._is_over_limit:
                raise _too_large(self.limits) from None
            raise
        if self._is_over_limit:
            self._require_spelt_out(text)
        return parse(text)

    def require_repeatable(self, study: Study) -> None:
        """A body over the limit must not make a job whose `request` would be refused."""
        if self._is_over_limit:
            self._require_spelt_out(study.model_dump_json())

    @property
    def _is_over_limit(self) -> bool:
        return len(self.data) > self.limits.max_body_bytes

    def _require_spelt_out(self, text: str) -> None:
        """But for its defaults, it may hold no more values than fit in a body within the limit.

        They are counted before anything is parsed, which takes far more time and memory.
        """
        limit = self.limits.max_body_bytes
        counts = [text.count(key) for key in _SPELT_OUT_KEYS]
        entries = min(sum(counts), self.limits.max_cells + 1)
        if (
            not all(counts)
            or len(text.encode(errors="replace")) > _SPELT_OUT_FACTOR * limit
            or sum(map(text.count, ",[{")) > limit + _VALUES_PER_ENTRY * entries
        ):
            raise _too_large(self.limits)


def _too_large(limits: Limits) -> Refusal:
    return Refusal("too-large", f"The limit {limits.describe('max_body_bytes')}.")


async def _pieces(request: Request, limits: Limits, most: int) -> AsyncIterator[bytes]:
    """Counted as they arrive, so that the limit covers chunked bodies too."""
    if int(request.headers.get("content-length", 0)) > most:
        raise _too_large(limits)
    async for piece in request.stream():
        if (most := most - len(piece)) < 0:
            raise _too_large(limits)
        yield piece


def _charset(request: Request) -> str | None:
    header = Message()
    header["content-type"] = request.headers.get("content-type", "")
    return header.get_content_charset()


async def _plain_body(request: Request, service: Service) -> Body:
    limits = service.settings
    pieces = [piece async for piece in _pieces(request, limits, limits.max_body_bytes)]
    return Body(b"".join(pieces), _charset(request), limits)


PlainBody = Annotated[Body, Depends(_plain_body)]


@asynccontextmanager
async def study_body(request: Request, service: Context) -> AsyncIterator[Body]:
    """A body that may be a job's `request`. An owner has one over the limit in memory at a time."""
    limits, data = service.settings, bytearray()
    limit = limits.max_body_bytes
    async with AsyncExitStack() as held:
        async for piece in _pieces(request, limits, _SPELT_OUT_FACTOR * limit):
            if len(data) <= limit < len(data) + len(piece):
                await held.enter_async_context(service.uploading[request.state.owner])
            data += piece
        yield Body(data, _charset(request), limits)
