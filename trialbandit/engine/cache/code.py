"""Keeps machine code on disk, in place of numba's cache, which loads whatever it finds."""

import linecache
import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from trialbandit.engine.cache.files import CacheFolder

# A version's code takes a few megabytes, so several versions and kinds of CPU can share a folder.
_FOLDER = CacheFolder("code", max_bytes=2**26)


class CodeCache(NullCache):  # type: ignore[misc]
    """One function's code, for as long as the sources with this digest stay the same."""

    def __init__(self, function: Callable[..., Any], sources: str) -> None:
        code = function.__code__
        self._identity = (
            (sources, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__),
            (function.__module__, function.__qualname__, code.co_firstlineno),
            linecache.getlines(code.co_filename),
            [dumps(cell.cell_contents) for cell in function.__closure__ or ()],
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if mapped := _FOLDER.read(self._key(signature, context)):
            return CompileResult._rebuild(context, *pickle.loads(mapped.content.data))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Such code holds addresses, which mean nothing to another process.
        if not compiled.library.has_dynamic_globals:
            key = self._key(signature, compiled.target_context)
            _FOLDER.write(key, memoryview(dumps(compiled._reduce())))

    def _key(self, signature: Any, context: Any) -> str:
        return repr((self._identity, str(signature), context.codegen().magic_tuple()))
