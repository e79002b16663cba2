"""Compiles kernels into a cache that notices every edit and survives races and damage.

numba's own cache has an index, which two processes can leave pointing at the wrong code, and it
trusts whatever it reads. Here each compiled kernel is one file, named after all that determines
it, that appears by rename and carries a checksum.
"""

import contextlib
import hashlib
import inspect
import os
import re
import sys
import uuid
from collections.abc import Callable
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from llvmlite.binding import address_of_symbol
from numba.core import entrypoints, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from nlsw.errors import require_posix
from nlsw.solver.kernels.options import OPTIONS

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_EXTERNAL = re.compile(
    r'^(?:declare [^@]*|(?=\S+ = external ))@"?(?!llvm\.)([^"( ]+)', re.MULTILINE
)


def cache_folder() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR")
    return Path(root, "nlsw") if root else Path(platformdirs.user_cache_dir("nlsw"), "kernels")


def _identity(function: Callable[..., float]) -> bytes:
    """Of the function, all that it may call, and the tools that compile it."""
    sources = [Path(inspect.getfile(function)), *sorted(Path(__file__).parent.glob("*.py"))]
    versions = [package.__version__ for package in (llvmlite, numba, np)]
    versions.append(metadata.version("rocket-fft"))
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    about = (sys.version, versions, function.__qualname__, function.__code__.co_firstlineno)
    parts = [repr(about).encode(), serialize.dumps(captured), *map(Path.read_bytes, sources)]
    return hashlib.sha256(b"".join(parts)).digest()


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _prepare_to_compile(context: Any) -> None:
    """This takes ten times as long as loading a kernel, and few stored kernels need it."""
    for primitives in "library", "mixed", "vector":
        import_module(f"nlsw.solver.kernels.{primitives}")
    entrypoints.init_all()
    context.refresh()


class _Cache(NullCache):
    def __init__(self, function: Callable[..., float]) -> None:
        self.name, self.identity = function.__name__, _identity(function)

    def _path(self, signature: Any, generator: Any) -> Path:
        target = repr((signature, generator.magic_tuple()))  # the processor and its features
        digest = hashlib.sha256(self.identity + target.encode()).hexdigest()
        return cache_folder() / f"{self.name}-{digest[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature, context.codegen())
        try:
            stored = path.read_bytes()
        except OSError:
            stored = b""
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, content):
            _prepare_to_compile(context)
            return None
        needed_symbols, parts = serialize.loads(content)
        if not all(map(address_of_symbol, needed_symbols)):
            _prepare_to_compile(context)
        return CompileResult._rebuild(context, *parts)

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        needed_symbols = _EXTERNAL.findall(result.library.get_llvm_str())
        content = serialize.dumps((needed_symbols, result._reduce()))
        path = self._path(signature, result.codegen)
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        # A home that is full or read-only costs time, but no run.
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(_checksum(path, content) + content)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


def compile_cached(function: Callable[..., float]) -> Callable[..., float]:
    require_posix()
    compiled = numba.njit(function, nogil=True, **OPTIONS)
    compiled._cache = _Cache(function)
    compiled._compilation_chain_init_hook = lambda: None  # left to `_prepare_to_compile`
    return compiled
