"""Quicker start-up for nlsw's own short-lived processes."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quick_imports() -> Iterator[None]:
    """Imports make many objects and little garbage, so the collector is spared them for good."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
