"""The one wrapper around Numba, and where it keeps compiled code.

Numba drops a cached function only when the function's own file changes, though the cache holds
all that was inlined from other files. So each module's kernels are cached in a folder named by a
hash of that module and of every module of this package that it imports. The folder is in the
user's cache, which a read-only installation can still write to.
"""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (genealogy\.[\w.]+) import", re.MULTILINE)
# Kernels allocate nothing, so they run without Numba's reference counting, whose atomic
# operations would cost more than a birth does.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INTERNAL = {**OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> Callable[..., Any]:
    """Compile on first call and cache. The function may allocate no arrays."""
    compiled = numba.njit(**OPTIONS, no_cfunc_wrapper=True)(function)
    if numba.config.DISABLE_JIT:
        return compiled
    usual = numba.config.CACHE_DIR
    folder = Path(usual or platformdirs.user_cache_dir(), "genealogy", _digest(function.__module__))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return compiled  # nowhere to write: compile again in every process
    if os.access(folder, os.W_OK):
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    return compiled


def inline(function: F) -> F:
    """Compile a step that kernels call, to be inlined into them."""
    return cast(F, numba.njit(**_INTERNAL, forceinline=True)(function))


def subroutine(function: F) -> F:
    """Compile a step that kernels call, too long or too rare to be worth inlining."""
    return cast(F, numba.njit(**_INTERNAL)(function))


@functools.cache
def _digest(module: str) -> str:
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name] = _source(name)
            waiting += _IMPORT.findall(sources[name])
            if "\n@overload(" in sources[name]:  # its implementations are in the files beside it
                waiting.append(name.rpartition(".")[0])
    text = repr((sorted(sources.items()), numba.config.BOUNDSCHECK))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return path.read_text(encoding="utf-8")
