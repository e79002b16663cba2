"""What nlsw's own processes need of the system."""

import os
import sys
import tempfile

# Cores go to dask workers and our own threads, not to idle pools of linear algebra.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A socket lies up to 32 bytes below the temporary folder, and its path must be under 104.
_FOLDER_BYTES = 64


def can_fork() -> bool:
    """macOS has the call, but its system libraries may crash in the child."""
    return sys.platform != "darwin"


def socket_folder() -> str | None:
    """A temporary folder whose path is short enough."""
    folders = (tempfile.gettempdir(), "/tmp", "/var/tmp")
    usable = (f for f in folders if len(os.fsencode(f)) <= _FOLDER_BYTES and os.access(f, os.W_OK))
    return next(usable, None)
