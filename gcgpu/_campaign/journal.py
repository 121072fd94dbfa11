"""Appending to a results file, which one writer at a time may hold and anyone may edit."""

from __future__ import annotations

import fcntl
import io
import os
import time
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Generic

from gcgpu._campaign.csv_file import Dialect, R, Schema, read_contents, read_rows
from gcgpu._core.arguments import PathLike
from gcgpu._formats.output import open_output, replacing
from gcgpu._formats.rates import kind_of
from gcgpu._formats.streams import descriptor_behind

SETTLING_SECONDS = 0.2  # for an editor to finish saving
_MOST_WAITS = 25


def locked(path: PathLike) -> io.FileIO:
    """Open and lock the file, which may be new. The system drops the lock if we are killed."""
    stream = io.FileIO(path, "a+")
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        stream.close()
        raise ValueError(
            f"{os.fspath(path)} is being written by another run; wait for it, or write to "
            "another file and merge the two with `gcgpu combine`"
        ) from None
    except OSError as error:
        warnings.warn(
            f"{os.fspath(path)} cannot be locked ({error.strerror}); going on, so take care that "
            "no other run writes to it",
            stacklevel=2,
        )
    return stream


def rows_already_in(output: PathLike, schema: Schema[R]) -> list[R]:
    return read_rows(output, schema) if _is_kept(output) else []


def add_rows(output: PathLike, schema: Schema[R], rows: Iterable[R]) -> None:
    """Write rows. A file that holds some already keeps all that it has, and gets the others."""
    cells = list(map(schema.format, rows))
    if _is_kept(output):
        with Journal(output, schema) as journal:
            journal.add_missing(cells)
        return
    columns = schema.columns_with({*schema.usual, *(name for row in cells for name in row)})
    dialect = Dialect.for_new(output, columns)
    with open_output(output) as stream:
        stream.write(dialect.encode(dialect.header + dialect.text_of(cells)))


def _is_kept(output: PathLike) -> bool:
    is_stream = output == "-" or descriptor_behind(os.fspath(output)) is not None
    return not is_stream and bool(kind_of(output))


class Journal(Generic[R]):
    """A results file, held as a context. If an editor saves over it, lost rows are put back."""

    def __init__(self, path: PathLike, schema: Schema[R], needed: tuple[str, ...] = ()) -> None:
        """A new file gets the optional columns that are `needed`."""
        self._new_columns = schema.columns_with((*schema.usual, *needed))
        self.name, self._path, self._schema = os.fspath(path), os.path.abspath(path), schema
        is_special = os.path.exists(path) and not os.path.isfile(path)
        if path == "-" or is_special or descriptor_behind(self.name) is not None:
            raise ValueError(
                f"{self.name} cannot hold results, which are read back to resume; name a plain "
                "file, such as results.csv"
            )
        self._own: list[dict[str, str]] = []
        self.rows = self._open()

    def __enter__(self) -> Journal[R]:
        return self

    def __exit__(self, *_: Any) -> None:
        try:
            self._follow_edits()
        finally:
            self._stream.close()

    def append(self, row: R) -> None:
        self._follow_edits()
        self._own.append(cells := self._schema.format(row))
        self._write_rows([cells])

    def add_missing(self, rows: list[dict[str, str]]) -> None:
        self._write_rows(self._lacking(rows, self.rows))

    def _lacking(self, wanted: list[dict[str, str]], present: list[R]) -> list[dict[str, str]]:
        def key(cells: dict[str, str]) -> tuple[str, ...]:
            return tuple(cell for name, cell in cells.items() if name not in ("seconds", "backend"))

        keys = {key(self._schema.format(row)) for row in present}
        return [cells for cells in wanted if key(cells) not in keys]

    def _open(self, more_columns: tuple[str, ...] = ()) -> list[R]:
        is_new = not os.path.exists(self._path)
        dialect = Dialect.for_new(self.name, self._new_columns) if is_new else None
        try:
            self._stream = locked(self._path)
        except OSError as error:
            error.filename = self.name
            raise
        try:
            return self._prepare(dialect, more_columns)
        except BaseException:
            self._stream.close()
            raise

    def _prepare(self, new_dialect: Dialect | None, more_columns: tuple[str, ...]) -> list[R]:
        self._stream.seek(0)
        contents = read_contents(self._stream, self.name, self._schema)
        if contents.foreign_end:
            raise ValueError(f"{contents.foreign_end}; remove that line, or start it with #")
        if contents.dialect is None:
            self._dialect = new_dialect or Dialect.for_new(self.name, self._new_columns)
            self._stream.truncate(0)
            self._write(self._dialect.header)
            return []
        self._dialect = dialect = contents.dialect
        text = dialect.delimiter.join([contents.head, *more_columns]) + contents.body
        if more_columns or (contents.is_torn and dialect.compressed):
            with self._stream, replacing(self._path) as stream:
                stream.write(dialect.encode(text))
            return self._open()
        if contents.is_torn:
            self._stream.truncate(len(dialect.encode(text)))
        self._state = _state_of(os.fstat(self._stream.fileno()))
        if not text.endswith(("\r", "\n")):
            self._write(dialect.newline)
        return contents.rows

    def _look(self) -> tuple[int, ...] | None:
        with suppress(FileNotFoundError):
            return _state_of(os.stat(self._path))
        return None

    def _follow_edits(self) -> None:
        if self._stream.closed or (seen := self._look()) == self._state:
            return
        for _ in range(_MOST_WAITS):
            time.sleep(SETTLING_SECONDS)
            if seen == (seen := self._look()):
                break
        self._stream.close()
        if lost := self._lacking(self._own, self._open()):
            message = f"{self.name} was changed during the run; {len(lost)} lost rows are put back"
            warnings.warn(message, stacklevel=2)
            self._write_rows(lost)

    def _write_rows(self, rows: list[dict[str, str]]) -> None:
        names = dict.fromkeys(name for cells in rows for name in cells)
        if missing := tuple(name for name in names if name not in self._dialect.columns):
            self._stream.close()
            self._open(missing)
        self._write(self._dialect.text_of(rows))

    def _write(self, text: str) -> None:
        data, descriptor = self._dialect.encode(text), self._stream.fileno()
        try:
            while data:
                data = data[self._stream.write(data) :]
            self._state = _state_of(os.fstat(descriptor))
            os.fsync(descriptor)
        except OSError as error:
            self._stream.close()
            error.filename = self.name
            raise


def _state_of(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
