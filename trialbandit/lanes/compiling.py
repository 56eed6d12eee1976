"""Compiles kernels when they are first needed, and keeps the machine code on disk."""

import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from trialbandit.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counting, so kernels cannot allocate; no fastmath, so they are exactly reproducible.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_KERNEL_PACKAGES = ("lanes", "rules", "engine", "analysis")
_compiling = threading.Lock()


def inline(function: Function) -> Function:
    """Mark a function that only kernels call. Its code is merged into theirs."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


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
        with _compiling:
            if self._compiled is None:
                # numba reads its folder from a global; other users of numba keep their own.
                theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_code_folder())
                try:
                    self._compiled = self._build()
                finally:
                    numba.config.CACHE_DIR = theirs
        return self._compiled

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function that Python calls. It runs without the GIL."""
    options = {"cache": True, "nogil": True, "no_cfunc_wrapper": True}
    return lambda function: Kernel(lambda: numba.njit(signature, **options, **_OPTIONS)(function))


def callback(signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function whose `compiled` form is passed to a kernel, which calls it."""
    return lambda function: Kernel(lambda: numba.cfunc(signature, cache=True, **_OPTIONS)(function))


@cache
def _code_folder() -> Path:
    """numba misses changes to a callee in another file, so every source is in the folder's name."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.CPU_NAME}".encode())
    for package in _KERNEL_PACKAGES:
        for source in sorted((Path(__file__).parents[1] / package).glob("*.py")):
            digest.update(source.read_bytes())
    return cache_folder("code", digest.hexdigest()[:16])
