"""Reads results.zarr exactly as it was written, or names the file that prevents it.

By itself zarr reads a missing chunk as NaN, and any sound chunk that it finds under the right name,
even that of a later run. So each chunk's own checksum is compared with a list made beforehand.
"""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from zarr.abc.store import ByteRequest
from zarr.codecs import Crc32cCodec
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import LocalStore, WrapperStore

from nlsw.errors import InputError

FORMAT = 2
_METADATA, _MANIFEST = "zarr.json", "manifest.json"
_DESCRIBING = ("shape", "data_type", "chunk_grid", "dimension_names")
_CHECKSUM_BYTES = 4
_RESTORE = "copy the results again, or renew them with `nlsw run`"

Nodes = dict[str, dict[str, Any]]


def write_manifest(root: Path) -> None:
    """List every chunk and node, once all are written."""
    nodes = _nodes(json.loads((root / _METADATA).read_bytes()))
    manifest = {"nodes": _descriptions(nodes), "chunks": _checksums(root, nodes)}
    # Beside a chunk, since zarr warns of a strange file in a group.
    for array in list(_arrays(nodes))[:1]:
        (root / array / _MANIFEST).write_text(json.dumps(manifest))


class CheckedStore(WrapperStore[LocalStore]):
    """The results that were at `root` when it was made, also after pickling."""

    def __init__(self, root: Path) -> None:
        self.root = root = root.absolute()
        super().__init__(LocalStore(root, read_only=True))
        self.metadata = _content(root / _METADATA)
        try:
            nodes = _nodes(json.loads(self.metadata))
            version = nodes[""]["attributes"].get("nlsw_format", 1)
            later, self.arrays = version > FORMAT, set(_arrays(nodes))
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{root / _METADATA} is damaged; {_RESTORE}") from None
        if later:
            raise InputError(f"{root} was written by a later nlsw; upgrade nlsw to open it")
        # Format 1 has no manifest, and nor has a group that is opened by its own path.
        listed = version > 1 and self.arrays
        self.checksums = self._listed(nodes) if listed else _checksums(root, nodes)
        if self._replaced():
            raise InputError(f"{root} was replaced while it was being opened; open it again")

    def _listed(self, nodes: Nodes) -> dict[str, str]:
        places = [self.root / array / _MANIFEST for array in _arrays(nodes)]
        path = next(filter(Path.exists, places), places[0])
        content = _content(path)
        try:
            manifest = json.loads(content)
            found, checksums = _descriptions(nodes), dict(manifest["chunks"])
            # What a user has added since does no harm.
            same = all(
                name in found and found[name] | own == found[name]
                for name, own in manifest["nodes"].items()
            )
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{path} is damaged; {_RESTORE}") from None
        if not same:
            raise InputError(f"{self.root / _METADATA} does not agree with {path}; {_RESTORE}")
        return checksums

    def _replaced(self) -> bool:
        try:
            return (self.root / _METADATA).read_bytes() != self.metadata
        except OSError:
            return True

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        array, _, name = key.rpartition("/")
        if key == _METADATA:
            return prototype.buffer.from_bytes(self.metadata)
        if array not in self.arrays or name.split(".")[0] != "c":
            return await super().get(key, prototype, byte_range)
        chunk = await super().get(key, prototype)
        if chunk is None:
            fault = "is missing"
        elif not await _is_sound(chunk, prototype):
            fault = "is damaged"
        elif chunk[-_CHECKSUM_BYTES:].to_bytes().hex() != self.checksums.get(key):
            fault = "is not the file that was written there"
        else:
            return chunk
        if self._replaced():
            raise InputError(
                f"{self.root / key} was replaced or removed after these results were opened; "
                "open them again, and call .load() to keep states through a later run"
            )
        raise InputError(f"{self.root / key} {fault}; {_RESTORE}")


async def _is_sound(chunk: Buffer, prototype: BufferPrototype) -> bool:
    any_array: Any = SimpleNamespace(prototype=prototype)
    try:
        await Crc32cCodec().decode([(chunk, any_array)])
    except ValueError:
        return False
    return len(chunk) > _CHECKSUM_BYTES


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {_RESTORE}") from None


def _nodes(metadata: dict[str, Any]) -> Nodes:
    below = metadata.get("consolidated_metadata")
    return {"": metadata} | (below["metadata"] if below else {})


def _arrays(nodes: Nodes) -> Iterator[str]:
    """Those in nlsw's layout. In a copy that xarray has written, a chunk may rightly be absent."""
    for name, node in sorted(nodes.items()):
        if node["node_type"] == "array":
            separator = node["chunk_key_encoding"].get("configuration", {}).get("separator")
            if (node["codecs"][-1]["name"], separator) == ("crc32c", "."):
                yield name


def _descriptions(nodes: Nodes) -> Nodes:
    """Attributes are compared as text, in which NaN equals itself."""
    return {
        name: {key: node[key] for key in _DESCRIBING if key in node}
        | {f"attributes.{k}": json.dumps(v) for k, v in node.get("attributes", {}).items()}
        for name, node in nodes.items()
    }


def _checksums(root: Path, nodes: Nodes) -> dict[str, str]:
    """What each chunk ends with. One that cannot be read is left out, and so fails when used."""
    checksums = {}
    for array in _arrays(nodes):
        for path in [*(root / array).glob("c.*"), root / array / "c"]:
            with contextlib.suppress(OSError), path.open("rb") as file:
                file.seek(-_CHECKSUM_BYTES, os.SEEK_END)
                checksums[f"{array}/{path.name}"] = file.read().hex()
    return checksums
