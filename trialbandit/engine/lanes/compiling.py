"""Compiles kernels when they are first needed, and keeps the machine code on disk."""

import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.ccallback import CFunc

from trialbandit.engine.cache.code import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counting, so kernels cannot allocate; no fastmath, so they are exactly reproducible.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
# The engine and all that it imports. Any constant there, such as the most arms that a study may
# have, can end up in machine code.
_SOURCE_PATTERNS = ("*.py", "engine/**/*.py", "study/**/*.py", "numerics/**/*.py")
_compiling = threading.Lock()


def _source_files(package: Path) -> list[Path]:
    return sorted(path for pattern in _SOURCE_PATTERNS for path in package.glob(pattern))


def _digest_sources(package: Path) -> str:
    digest = hashlib.sha256()
    for source in _source_files(package):
        digest.update(source.read_bytes())
    return digest.hexdigest()


# A kernel's code depends on functions and constants in other files. They are read now, with the
# imports, or an upgrade under a running process would file the old code as the new.
_SOURCES = _digest_sources(Path(__file__).parents[2])


def inline(function: Function) -> Function:
    """Mark a function that only kernels call. Its code is merged into theirs."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """Mark a function whose source is merged into its caller's.

    That compiles sooner if it is long and called once, and lets it return a part of an array.
    """
    return cast(Function, numba.njit(inline="always")(function))


def subroutine(function: Function) -> Function:
    """Mark a long function that only kernels call. It keeps its own code, which compiles faster."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first used."""

    def __init__(self, build: Callable[[], Any]) -> None:
        self._build = build
        self._compiled: Any = None

    @property
    def compiled(self) -> Any:
        if self._compiled is None:
            with _compiling:
                # Another thread may have built it while this one waited.
                self._compiled = self._compiled or self._build()
        return self._compiled

    @property
    def address(self) -> int:
        """Where a callback's code is."""
        return int(self.compiled.address)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function that Python calls. It runs without the GIL."""

    def build(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
        compiled._cache = CodeCache(function, _SOURCES)
        compiled.compile(signature)
        compiled.disable_compile()
        return compiled

    return lambda function: Kernel(lambda: build(function))


def callback(signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function whose `address` is passed to a kernel, which calls it."""

    def build(function: Callable[..., Any]) -> Any:
        types = signature.args, signature.return_type
        compiled: Any = CFunc(function, types, {}, dict(_OPTIONS))
        compiled._cache = CodeCache(function, _SOURCES)
        compiled.compile()
        return compiled

    return lambda function: Kernel(lambda: build(function))
