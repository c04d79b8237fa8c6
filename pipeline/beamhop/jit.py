"""Compile hot loops with numba, with a disk cache that is never stale.

numba's own cache misses an edit to a callee in another file, and raises where no folder is
writable. Here a kernel's cache folder is named by the content of its module and of every module
whose kernels it imports by name, and a kernel that cannot be cached is simply compiled each run.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

import numba
import platformdirs

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_module_digests: dict[str, str] = {}


def compiled(function: Kernel) -> Kernel:
    """Compile `function` on first call. It releases the GIL, so threads run it in parallel."""
    return _compile(function, inline="never")


def inlined(function: Kernel) -> Kernel:
    """Like `compiled`, but copied into its callers, which saves passing arrays in a hot loop."""
    return _compile(function, inline="always")


def _compile(function: Kernel, inline: Literal["never", "always"]) -> Kernel:
    kernel = numba.njit(nogil=True, error_model="numpy", inline=inline)(function)
    if numba.extending.is_jitted(kernel):  # not so under NUMBA_DISABLE_JIT
        with contextlib.suppress(OSError, RuntimeError):
            _enable_cache(kernel, _digest(function))
    return cast(Kernel, kernel)


def _enable_cache(kernel: Any, digest: str) -> None:
    config: Any = numba.config
    chosen = config.CACHE_DIR
    root = Path(chosen) if chosen else platformdirs.user_cache_path("beamhop") / "kernels"
    config.CACHE_DIR = str(root / digest)
    try:
        kernel.enable_caching()
    finally:
        config.CACHE_DIR = chosen


def _digest(function: Callable[..., Any]) -> str:
    module = function.__module__
    if module not in _module_digests:
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for value in function.__globals__.values():
            if numba.extending.is_jitted(value):
                digest.update(_module_digests.get(value.py_func.__module__, "").encode())
        _module_digests[module] = digest.hexdigest()[:16]
    return _module_digests[module]
