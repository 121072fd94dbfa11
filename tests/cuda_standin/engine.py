"""The compiled engine, and the structures of native/machine.h."""

from __future__ import annotations

import ctypes
from ctypes import POINTER, c_char, c_char_p, c_int32, c_int64, c_uint32, c_uint64, c_void_p
from enum import IntEnum
from functools import cache

from cuda_standin.compiling import built_engine

Kind = IntEnum("Kind", "PLAIN BRANCH LEAVE COLLECTIVE WARP_BARRIER BLOCK_BARRIER", start=0)
Space = IntEnum("Space", "GENERIC GLOBAL SHARED LOCAL PARAMETER CONSTANT ARGUMENT", start=0)
WINDOW_SHIFT = 60

SPECIAL_REGISTERS = [
    "_",
    *(f"%{name}.{axis}" for name in ("tid", "ntid", "ctaid", "nctaid") for axis in "xyz"),
    *("%laneid", "%warpid", "%dynamic_smem_size"),
    *(f"%lanemask_{relation}" for relation in ("eq", "lt", "le", "gt", "ge")),
]
COUNTERS = (
    *("launches", "threads", "instructions", "lane_instructions", "shared_passes", "shuffles"),
    *("local_accesses", "global_requests", "global_sectors", "global_lines"),
    *("stored_sectors", "partial_sectors"),
)


class Instruction(ctypes.Structure):
    _fields_ = (
        ("run", c_void_p),
        ("offset", c_int64),
        *(
            (name, c_int32)
            for name in (
                "kind",
                "space",
                "cost",
                "guard",
                "negated",
                "target",
                "elements",
                "members",
            )
        ),
        ("operand", c_int32 * 6),
    )


class Launch(ctypes.Structure):
    _fields_ = (
        ("code", POINTER(Instruction)),
        ("constants", POINTER(c_uint64)),
        ("regions", POINTER(c_uint64)),
        ("parameters", POINTER(c_char)),
        *(
            (name, c_uint32)
            for name in ("region_count", "parameter_bytes", "registers", "local_bytes")
        ),
        *((name, c_uint32) for name in ("shared_bytes", "dynamic_bytes")),
        ("grid", c_uint32 * 3),
        ("block", c_uint32 * 3),
        ("lanes_apart", c_uint32),
        ("checks_races", c_uint32),
        ("counts", c_uint64 * len(COUNTERS)),
        ("fault_at", c_int32),
        ("fault", c_char * 256),
    )


@cache
def library() -> ctypes.CDLL:
    """Once it is loaded, a search for libcuda.so.1 finds it."""
    engine = ctypes.CDLL(built_engine())
    engine.standin_handler.argtypes, engine.standin_handler.restype = [c_char_p], c_void_p
    engine.standin_launch.argtypes = [POINTER(Launch)]
    return engine


@cache
def handler(name: str) -> int:
    """0 for an unknown instruction."""
    return int(library().standin_handler(name.encode()) or 0)
