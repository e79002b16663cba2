"""Compiles kernels into a cache that is writable and notices every edit."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

import numba
import platformdirs
import rocket_fft

from nlsw.solver.kernels import library, vector  # noqa: F401  (they register the primitives)
from nlsw.solver.kernels.options import OPTIONS

_configuring = threading.Lock()


def _cache_folder() -> Path | None:
    # numba watches only a kernel's own file, so the folder is named after all that kernels call.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    content = b"".join(path.read_bytes() for path in sources) + rocket_fft.__version__.encode()
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("nlsw")
    folder = Path(root, hashlib.sha256(content).hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def compile_cached(function: Callable[..., float]) -> Callable[..., float]:
    folder = _cache_folder()
    with _configuring:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return numba.njit(function, nogil=True, cache=folder is not None, **OPTIONS)
        finally:
            numba.config.CACHE_DIR = users_folder
