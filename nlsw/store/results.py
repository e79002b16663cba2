"""results.zarr, written for plain xarray with little more than one state in memory at a time."""

import itertools
import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore, StorePath

from nlsw.solver.grid import Array
from nlsw.store.checked import FORMAT, CheckedStore, Nodes, write_manifest
from nlsw.store.files import remove

STATES = ("psi", "psi_t")
_CHUNK_POINTS = 2**16
# By NumPy's kind: the data type and the fill value
_KINDS = {
    "f": ("float64", "NaN"),
    "c": ("complex128", ["NaN", "NaN"]),
    "i": ("int64", -1),
    **dict.fromkeys("OU", ("string", "")),
}

Variable = tuple[tuple[str, ...], Array]


def _array_node(
    kind: str, dims: Sequence[str], shape: Sequence[int], chunk: Sequence[int]
) -> dict[str, Any]:
    data_type, fill_value = _KINDS[kind]
    encoding = {"name": "bytes", "configuration": {"endian": "little"}}
    if data_type == "string":
        encoding = {"name": "vlen-utf8", "configuration": {}}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "dimension_names": dims,
        "data_type": data_type,
        "fill_value": fill_value,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [encoding, {"name": "crc32c"}],
        "attributes": {},
        "storage_transformers": [],
    }


def _group_node(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def _consolidated(node: dict[str, Any], members: Nodes) -> dict[str, Any]:
    if node["node_type"] == "array":
        return node
    listing = {"kind": "inline", "must_understand": False, "metadata": members}
    return node | {"consolidated_metadata": listing}


class ResultsWriter:
    """Chunks carry checksums and the fill value is NaN, so damage never reads as zeros.

    zarr writes the chunks. The metadata are written here, once: zarr would visit every parent for
    each new array, and then read all back, which took longer than measuring the paper's errors.
    """

    def __init__(self, path: Path, attributes: dict[str, Any]) -> None:
        remove(path)
        self.path, self.store = path, LocalStore(path)
        self.nodes: Nodes = {"": _group_node({"nlsw_format": FORMAT} | attributes)}

    def _array(self, name: str, node: dict[str, Any]) -> Any:
        self.nodes[name] = node
        with zarr.config.set({"array.write_empty_chunks": True}):
            return zarr.Array.from_dict(StorePath(self.store, name), dict(node))

    def group(
        self,
        name: str,
        coordinates: dict[str, Variable],
        variables: dict[str, Variable],
        attributes: dict[str, Any],
    ) -> None:
        labels = [key for key, (dims, _) in coordinates.items() if dims != (key,)]
        extra = {"coordinates": " ".join(labels)} if labels else {}
        for parent in itertools.accumulate(name.split("/"), "{}/{}".format):
            self.nodes.setdefault(parent, _group_node({}))
        self.nodes[name] = _group_node(attributes | extra)
        for key, (dims, values) in (coordinates | variables).items():
            node = _array_node(values.dtype.kind, dims, values.shape, values.shape)
            self._array(f"{name}/{key}", node)[...] = values

    def states(
        self,
        group: str,
        cases: dict[str, int],
        points: dict[str, int],
        fields: Callable[[tuple[int, ...]], Sequence[Array] | None],
    ) -> None:
        """psi and psi_t over the dimensions `cases` and `points`; `fields` gives one case's."""
        grid = tuple(points.values())
        chunk: list[int] = []
        room = _CHUNK_POINTS // math.prod(grid)
        for size in reversed(cases.values()):
            chunk.insert(0, max(1, min(size, room)))
            room //= size
        node = _array_node("c", [*cases, *points], (*cases.values(), *grid), (*chunk, *grid))
        targets = [self._array(f"{group}/{name}", node) for name in STATES]
        spans = [
            [range(start, min(start + step, size)) for start in range(0, size, step)]
            for size, step in zip(cases.values(), chunk, strict=True)
        ]
        for region in itertools.product(*spans):
            block = np.full((2, *map(len, region), *grid), complex(math.nan, math.nan))
            for local, index in zip(
                np.ndindex(*map(len, region)), itertools.product(*region), strict=True
            ):
                if (found := fields(index)) is not None:
                    block[0][local], block[1][local] = found
            for target, values in zip(targets, block, strict=True):
                target[tuple(slice(span.start, span.stop) for span in region)] = values

    def close(self) -> None:
        # Each group lists all below it, as xarray expects of one that is opened by its own path.
        listed = {name: _consolidated(node, {}) for name, node in sorted(self.nodes.items())}
        for name, node in self.nodes.items():
            if node["node_type"] == "group":
                start = f"{name}/" if name else ""
                below = (key for key in listed if key and key.startswith(start))
                node = _consolidated(node, {key.removeprefix(start): listed[key] for key in below})
            (self.path / name).mkdir(parents=True, exist_ok=True)
            (self.path / name / "zarr.json").write_text(json.dumps(node))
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
