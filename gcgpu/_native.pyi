from collections.abc import Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

commit: str
compiler: str

class Processor:
    """If it is shared, all calls on it together keep to its threads. A `with` block is one."""

    threads: int
    def __init__(self, *, instruction_set: str, threads: int, is_shared: bool) -> None: ...
    def __enter__(self) -> None: ...
    def __exit__(self, *_: object) -> None: ...

class Column:
    def __init__(
        self, *, descriptor: int, offsets: _Array, height: int, row_bytes: int, crc: tuple[int, int]
    ) -> None: ...

class ChunkError(Exception):
    """Its arguments are the index of the column, and the number of the chunk."""

class PreparedCode:
    def __init__(self, *, shape: object, tables: object, cases: float) -> None: ...

class Counts:
    by_status: list[int]
    miscorrections: int
    failed: bytes  # int64 rows
    miscorrected: bytes

class TextScan:
    consumed: int
    lines: int
    row_bytes: int
    lengths: bytes  # int32
    packed: bytes

def environment(name: str) -> str: ...
def set_time_limit(seconds: float) -> None: ...  # for this thread
def check_time_limit() -> None: ...
def instruction_sets() -> list[str]: ...
def random(*, processor: Processor, seed: int, start: int, bits: int, out: _Array) -> None: ...
def encode(*, processor: Processor, code: PreparedCode, messages: _Array, out: _Array) -> None: ...
def transmit(
    *,
    processor: Processor,
    damage: object,
    seed: int,
    start: int,
    sent: _Array,
    lengths: _Array,
    out: _Array,
    out_lengths: _Array,
) -> None: ...
def decode(processor: Processor, code: PreparedCode, *arrays_and_check: Any) -> Counts:
    """Then come received, lengths, exact, sent, out, out_lengths and status."""

def copy_rows(*, processor: Processor, rows: _Array, out: _Array) -> None: ...
def list_decode(
    *, processor: Processor, code: PreparedCode, received: _Array, lengths: _Array, exact: bool
) -> tuple[_Array, _Array]:
    """Give each word's number of messages, and the bytes of all of those."""

def align(
    *,
    processor: Processor,
    codewords: _Array,
    n: int,
    received: _Array,
    lengths: _Array,
    letter: int,
    out: _Array,
) -> None: ...
def draw(
    *,
    processor: Processor,
    code: PreparedCode,
    damage: object,
    seed: int,
    start: int,
    numbers: _Array | None,
    messages: _Array,
    received: _Array,
    lengths: _Array,
) -> None: ...
def simulate(
    *,
    processor: Processor,
    code: PreparedCode,
    damage: object,
    received_bytes: int,
    seed: int,
    start: int,
    count: int,
    exact: bool,
    locate: bool,
) -> Counts: ...
def force(
    *,
    processor: Processor,
    code: PreparedCode,
    damage: object,
    margin: int,
    seed: int,
    start: int,
    exact: bool,
    out: _Array,
) -> None: ...
def force_outlines(
    *,
    processor: Processor,
    code: PreparedCode,
    outlines: object,
    seed: int,
    start: int,
    out: _Array,
) -> None: ...
def pack_cells(
    *, cells: _Array, lengths: _Array, zero: int, out: _Array, stride: int = ...
) -> int: ...
def unpack_cells(*, words: _Array, lengths: _Array, padding: _Array, out: _Array) -> None: ...
def format_table(
    *, cells: _Array, prefix: str, first_number: int, labels: Sequence[str], separator: int
) -> bytes: ...
def find_siblings(
    *,
    processor: Processor,
    k: int,
    slices: int,
    slice: int,
    drift: int,
    known: _Array,
    known_lengths: _Array,
    known_groups: _Array,
    asking: _Array,
    asking_lengths: _Array,
    asking_groups: _Array,
    out: _Array,
) -> None: ...
def find_flank(
    *,
    processor: Processor,
    flank: _Array,
    usual_end: int,
    reads: _Array,
    lengths: _Array,
    out: _Array,
) -> None: ...
def compare(
    *, one: _Array, one_lengths: _Array, other: _Array, other_lengths: _Array, differing: _Array
) -> None: ...
def read_columns(
    *, processor: Processor, columns: list[Column], first: int, out: list[_Array]
) -> list[int]: ...
def decode_columns(
    *,
    processor: Processor,
    columns: list[Column],
    first: int,
    code: PreparedCode,
    lengths: _Array,
    exact: bool,
    out: _Array | None,
    out_lengths: _Array | None,
    status: _Array | None,
) -> tuple[Counts, list[int]]: ...
def sum_chunks(
    *, processor: Processor, crc: tuple[int, int], chunks: _Array, fletchers: _Array
) -> int: ...
def scan_text(*, text: bytes, start: int, separator: int, most_bytes: int) -> TextScan: ...
def format_text(
    *,
    rows: _Array,
    lengths: _Array,
    status: _Array,
    labels: Sequence[str],
    separator: int,
    out: _Array,
) -> int: ...
def mend(
    processor: Processor,
    log: _Array,
    exp: _Array,
    spare: int,
    symbols: _Array,
    is_lost: _Array,
    is_mended: _Array,
) -> None: ...
