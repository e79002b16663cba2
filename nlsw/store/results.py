"""results.zarr, written for plain xarray with little more than one state in memory at a time."""

import itertools
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from nlsw.solver.grid import Array
from nlsw.store.checked import FORMAT, CheckedStore, write_manifest

STATES = ("psi", "psi_t")
_CHUNK_POINTS = 2**16

Variable = tuple[tuple[str, ...], Array]


class ResultsWriter:
    """Chunks carry checksums and the fill value is NaN, so damage never reads as zeros."""

    def __init__(self, path: Path, attributes: dict[str, Any]) -> None:
        self.path = path
        self.groups: list[str] = []
        attributes = {"nlsw_format": FORMAT} | attributes
        self.root = zarr.open_group(path, mode="w", zarr_format=3, attributes=attributes)

    def _array(self, group: zarr.Group, name: str, dtype: Any, **layout: Any) -> Any:
        kind = np.dtype(dtype).kind
        return group.create_array(
            name,
            dtype=str if kind in "OU" else dtype,
            fill_value={"f": math.nan, "c": complex(math.nan, math.nan), "i": -1}.get(kind, ""),
            compressors=Crc32cCodec(),
            chunk_key_encoding={"name": "default", "separator": "."},
            config={"write_empty_chunks": True},
            **layout,
        )

    def group(
        self,
        name: str,
        coordinates: dict[str, Variable],
        variables: dict[str, Variable],
        attributes: dict[str, Any],
    ) -> zarr.Group:
        labels = [key for key, (dims, _) in coordinates.items() if dims != (key,)]
        extra = {"coordinates": " ".join(labels)} if labels else {}
        self.groups.append(name)
        group = self.root.create_group(name, attributes=attributes | extra)
        for key, (dims, values) in (coordinates | variables).items():
            layout = {"shape": values.shape, "chunks": values.shape, "dimension_names": dims}
            self._array(group, key, values.dtype, **layout)[...] = values
        return group

    def states(
        self,
        group: zarr.Group,
        cases: dict[str, int],
        points: dict[str, int],
        fields: Callable[[tuple[int, ...]], tuple[Array, Array] | None],
    ) -> None:
        """psi and psi_t over the dimensions `cases` and `points`; `fields` gives one case's."""
        grid = tuple(points.values())
        chunk: list[int] = []
        room = _CHUNK_POINTS // math.prod(grid)
        for size in reversed(cases.values()):
            chunk.insert(0, max(1, min(size, room)))
            room //= size
        layout = {"shape": (*cases.values(), *grid), "chunks": (*chunk, *grid)}
        targets = [
            self._array(group, name, complex, dimension_names=[*cases, *points], **layout)
            for name in STATES
        ]
        spans = [
            [range(start, min(start + step, size)) for start in range(0, size, step)]
            for size, step in zip(cases.values(), chunk, strict=True)
        ]
        for region in itertools.product(*spans):
            block = np.full((2, *map(len, region), *grid), complex(math.nan, math.nan))
            for local, index in zip(
                np.ndindex(*map(len, region)), itertools.product(*region), strict=True
            ):
                if found := fields(index):
                    block[0][local], block[1][local] = found
            for target, values in zip(targets, block, strict=True):
                target[tuple(slice(span.start, span.stop) for span in region)] = values

    def close(self) -> None:
        # xarray warns of a store without consolidated metadata, and zarr of writing them.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            for name in self.groups:  # so that each also opens by its own path
                zarr.consolidate_metadata(self.path / name)
            zarr.consolidate_metadata(self.path)
        write_manifest(self.path)


class ResultsReader:
    """Reads by position. The workflow uses it in place of xarray, which is slow to import."""

    def __init__(self, path: Path) -> None:
        self.root = zarr.open_group(CheckedStore(path), mode="r")

    def read(self, name: str, **positions: int) -> Array:
        """The variable at the path `name`, cut at those of `positions` that are its dimensions."""
        array: Any = self.root[name]
        return array[tuple(positions.get(d, slice(None)) for d in array.metadata.dimension_names)]

    def variables(self, group: str) -> dict[str, Array]:
        members: Any = self.root[group]
        return {name: array[...] for name, array in members.arrays()}
