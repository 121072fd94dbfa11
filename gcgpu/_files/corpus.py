"""Reading corpora: HDF5 files laid out as docs/formats.md describes."""

from __future__ import annotations

import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gcgpu._base.arguments import PathLike, ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.results import Status
from gcgpu._base.words import Words
from gcgpu._channels import Channel, build_channel
from gcgpu._codes import Code, build_code
from gcgpu._files.model import Batch, Origin, batch_words

FORMAT = "gcgpu-corpus"
VERSION = 1
LAYOUTS = {
    "words": (np.uint8, 2),
    "lengths": (np.int32, 1),
    "sent": (np.uint8, 2),
    "status": (np.uint8, 1),
}
_MOST_ROW_BYTES = 2**24
_MOST_CHUNK_BYTES = 2**26


class _Refusal(ValueError):
    """Already says all that there is to say."""


class Corpus:
    """A corpus file. Iterating over it yields its words, in batches of bounded size.

    Damage raises `ValueError`, at the latest when the last batch has been read.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = os.fspath(path)
        with self._open() as file:
            record = {name: _plain(value) for name, value in file.attrs.items()}
            self._check_format(record)
            self._count = int(record["count"])
            self._origin = Origin(
                record["kind"],
                build_code(record) if "family" in record else None,
                build_channel(record) if "channel" in record else None,
                record.get("seed"),
                record.get("check"),
            )
            self._names = [name for name in LAYOUTS if name in file or name in ("words", "lengths")]
            for name in self._names:
                self._check_layout(file, name)
            self._row_bytes = sum(file[n].shape[1] for n in self._names if file[n].ndim == 2)

    @property
    def code(self) -> Code | None:
        return self._origin.code

    @property
    def channel(self) -> Channel | None:
        return self._origin.channel

    @property
    def seed(self) -> int | None:
        return self._origin.seed

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Words]:
        return (batch.words for batch in self._batches(["words", "lengths"]))

    def sent(self) -> Iterator[Words]:
        """The messages that were sent, in batches that match those of the words."""
        rows = self._stored("sent")
        assert self.code is not None  # _check_layout needs one for `sent`
        return (Words(batch["sent"], self.code.k) for batch in rows)

    def status(self) -> Iterator[Array]:
        """The `Status` values of a decoded corpus, in batches that match those of the words."""
        return (batch["status"] for batch in self._stored("status"))

    def __repr__(self) -> str:
        return f"<Corpus {self._path!r}: {self._count} words>"

    def _stored(self, name: str) -> Iterator[dict[str, Array]]:
        if name not in self._names:
            raise ValueError(f"{self._path} holds no {name!r} dataset")
        return self._read([name])

    def _batches(self, names: list[str]) -> Iterator[Batch]:
        for rows in self._read(names):
            with self._blaming_the_file():
                words = Words(rows["words"], rows["lengths"])
            yield Batch(words, rows.get("sent"), rows.get("status"))

    def _read(self, names: list[str]) -> Iterator[dict[str, Array]]:
        checksums, step = dict.fromkeys(names, 0), batch_words(self._row_bytes)
        with self._open() as file:
            for first in range(0, self._count, step):
                rows = {name: _read_rows(file[name], first, step) for name in names}
                checksums = {name: zlib.crc32(rows[name], checksums[name]) for name in names}
                if "status" in rows and rows["status"].max() >= len(Status):
                    raise ValueError(f"{rows['status'].max()} is not a status")
                yield rows
            # HDF5's own checksum passes a chunk that was wiped to zeros.
            for name, checksum in checksums.items():
                if file[name].attrs.get("crc32", checksum) != checksum:
                    raise ValueError(f"the checksum of {name!r} does not match")

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import h5py

        open(self._path, "rb").close()  # for the usual errors about missing files
        with self._blaming_the_file():
            if not h5py.is_hdf5(self._path):
                raise _Refusal(f"{self._path} is not an HDF5 file, or it is truncated or corrupted")
            with h5py.File(self._path, "r", locking=False, rdcc_nbytes=0) as file:
                yield file

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except _Refusal:
            raise
        except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
            state = "truncated" if "truncated" in str(error) else "corrupted"
            raise _Refusal(f"{self._path} is {state}: {error}") from error

    def _check_format(self, record: dict[str, Any]) -> None:
        if record.get("format") != FORMAT:
            raise _Refusal(f"{self._path} is an HDF5 file, but not a gcgpu corpus")
        if record["version"] > VERSION:
            raise _Refusal(
                f"{self._path} has format version {record['version']}, newer than version "
                f"{VERSION}, which this release reads; upgrade gcgpu"
            )

    def _check_layout(self, file: Any, name: str) -> None:
        """Before any read, so that a false shape costs neither time nor memory."""
        import h5py

        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"the dataset {name!r} is missing")
        dataset, (dtype, dimensions) = file[name], LAYOUTS[name]
        if not isinstance(dataset, h5py.Dataset) or (dataset.dtype, dataset.ndim) != (
            dtype,
            dimensions,
        ):
            raise ValueError(f"{name!r} is not a {dimensions}-D array of {np.dtype(dtype)}")
        shape, chunks = dataset.shape, dataset.chunks
        width = ceil_div(self.code.k, 8) if self.code else -1
        if (
            shape[0] != self._count
            or sum(shape[1:]) > _MOST_ROW_BYTES
            or (name == "sent" and shape[1] != width)
        ):
            raise ValueError(f"{name!r} declares the shape {shape} for {self._count} words")
        if chunks:
            whole = dataset.id.get_num_chunks() == math.prod(map(ceil_div, shape, chunks))
        else:
            whole = dataset.id.get_storage_size() == dataset.nbytes and not dataset.external
        if not whole or math.prod(chunks or ()) > _MOST_CHUNK_BYTES:
            raise ValueError(f"{name!r} declares the shape {shape}, but does not hold that data")


def _read_rows(dataset: Any, first: int, count: int) -> Array:
    rows = np.empty((min(count, len(dataset) - first), *dataset.shape[1:]), dataset.dtype)
    if rows.size:  # unlike indexing, this does not clear the array while holding h5py's lock
        dataset.read_direct(rows, slice(first, first + len(rows)))
    return rows


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value
