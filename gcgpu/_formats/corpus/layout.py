"""What a corpus holds, and the checks of it that come before any read."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gcgpu._channels import build_channel
from gcgpu._codes import build_code
from gcgpu._core.arguments import ceil_div
from gcgpu._core.records import folded, record_of, unfolded
from gcgpu._formats.model import Batch, Origin
from gcgpu._system.arrays import Array

FORMAT = "gcgpu-corpus"
NEWEST_VERSION = 4
DATASETS = {  # their types and dimensions
    "words": (np.uint8, 2),
    "lengths": (np.int32, 1),
    "sent": (np.uint8, 2),
    "status": (np.uint8, 1),
}
# Where saved failures came from. These are for the user, and are not read back.
WRITTEN = DATASETS | {"numbers": (np.int64, 1), "inputs": (np.int32, 1)}
_MOST_ROW_BYTES = 2**24
_MOST_CHUNK_ITEMS = 2**26
_MOST_SOFT_LINKS = 16
_NOT_FOLLOWED = "which gcgpu does not follow; copy its values into this file"


class Refusal(ValueError):
    """An error whose message is complete, and needs no word about corruption."""


class CorpusLayout(NamedTuple):
    version: int
    count: int  # type: ignore[assignment]
    origin: Origin
    names: list[str]  # of the datasets
    row_bytes: int  # of them all
    checksums: dict[str, int]  # the CRC-32 of those that have one


def arrays_of(batch: Batch) -> dict[str, Array]:
    arrays = batch.words.data, batch.words.lengths, batch.sent, batch.status
    named = zip(WRITTEN, (*arrays, batch.numbers, batch.inputs), strict=True)
    return {name: rows for name, rows in named if rows is not None}


def attributes_of(origin: Origin, count: int) -> dict[str, Any]:
    parts = {
        name: v
        for part in (origin.code, origin.channel)
        if part
        for name, v in record_of(part).items()
    }
    record = {
        "format": FORMAT,
        "version": NEWEST_VERSION,
        "kind": origin.kind,
        "count": count,
    }
    record |= folded(parts)
    record |= {} if origin.seed is None else {"seed": np.uint64(origin.seed)}
    record |= {"check": origin.check} if origin.check else {}
    # Strings of fixed length live in the checksummed header; others would not.
    return {name: np.bytes_(v) if isinstance(v, str) else v for name, v in record.items()}


def read_layout(file: Any, path: str) -> CorpusLayout:
    record = {name: _plain(value) for name, value in file.attrs.items()}
    if not isinstance(record.get("format"), str) or record["format"] != FORMAT:
        raise Refusal(f"{path} is an HDF5 file, but not a gcgpu corpus")
    for name, kind in (("version", int), ("count", int), ("kind", str)):
        if name not in record:
            raise Refusal(f"{path} lacks the attribute {name!r}, which every corpus has")
        if not isinstance(record[name], kind):
            raise Refusal(
                f"{path} has the attribute {name}={record[name]!r}, not one {kind.__name__}"
            )
        if name == "version" and record[name] > NEWEST_VERSION:
            raise Refusal(
                f"{path} has format version {record[name]}, newer than version {NEWEST_VERSION}, "
                "which this release reads; upgrade gcgpu"
            )
    try:
        record = unfolded(record)
        code = build_code(record) if "family" in record else None
        channel = build_channel(record) if "channel" in record else None
    except (TypeError, ValueError) as error:
        raise Refusal(f"{path} has an attribute that is missing or wrong: {error}") from error
    names = [name for name in DATASETS if name in file or name in ("words", "lengths")]
    datasets = {}
    for name in names:
        if _is_external_link(file, name):
            raise Refusal(f"{path}: the dataset {name!r} is an external link, {_NOT_FOLLOWED}")
        dataset = datasets[name] = file.get(name)
        if feature := _unread_feature(dataset):
            raise Refusal(f"{path}: the dataset {name!r} {feature}")
        _check_dataset(dataset, path, name, record["count"], ceil_div(code.k, 8) if code else -1)
    checksums = {name: dataset.attrs.get("crc32") for name, dataset in datasets.items()}
    return CorpusLayout(
        record["version"],
        record["count"],
        Origin(record["kind"], code, channel, record.get("seed"), record.get("check")),
        names,
        sum(sum(dataset.shape[1:]) for dataset in datasets.values()),
        {name: _plain(value) for name, value in checksums.items() if value is not None},
    )


def _is_external_link(file: Any, name: str) -> bool:
    import h5py

    link = file.get(name, getlink=True)
    for _ in range(_MOST_SOFT_LINKS):
        link = file.get(link.path, getlink=True) if isinstance(link, h5py.SoftLink) else link
    return isinstance(link, h5py.ExternalLink)


def _unread_feature(dataset: Any) -> str:
    """What keeps a sound dataset from being read, if anything does."""
    import h5py

    if not isinstance(dataset, h5py.Dataset):
        return ""
    if dataset.is_virtual or dataset.external:
        return f"has {'virtual' if dataset.is_virtual else 'external'} storage, {_NOT_FOLLOWED}"
    settings = dataset.id.get_create_plist()
    for number, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            return f"needs HDF5's filter {number}; import hdf5plugin first, or repack the file"
    return ""


def _check_dataset(dataset: Any, path: str, name: str, count: int, message_bytes: int) -> None:
    """Check a dataset's type and shape first, so that a false one costs no time or memory."""
    import h5py

    if dataset is None:
        raise ValueError(f"the dataset {name!r} is missing")
    dimensions = DATASETS[name][1]
    is_array = isinstance(dataset, h5py.Dataset) and dataset.ndim == dimensions
    if not is_array or dataset.dtype.kind not in "iu":
        raise ValueError(f"{name!r} is not a {dimensions}-D array of integers")
    shape, chunks = dataset.shape, dataset.chunks
    is_too_wide = sum(shape[1:]) * dataset.dtype.itemsize > _MOST_ROW_BYTES
    if shape[0] != count or is_too_wide or (name == "sent" and shape[1] != message_bytes):
        raise ValueError(f"{name!r} declares the shape {shape} for {count} words")
    if chunks:
        whole = dataset.id.get_num_chunks() == math.prod(map(ceil_div, shape, chunks))
    else:
        whole = dataset.id.get_storage_size() == dataset.nbytes
    if not whole or math.prod(chunks or ()) > _MOST_CHUNK_ITEMS:
        raise Refusal(
            f"{path}: {name!r} declares the shape {shape}, but does not hold that data; the "
            "file is truncated, or leaves parts to a fill value, which gcgpu does not read"
        )


def _plain(value: Any) -> Any:
    """Undo how MATLAB and R store a number: as an array of one, and often as a float."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else value
