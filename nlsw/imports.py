"""Spares nlsw's own processes needless work of the garbage collector."""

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


def collect_rarely() -> None:
    """A large study keeps millions of objects, which the collector would walk again and again."""
    gc.set_threshold(50_000, 1000, 100)
