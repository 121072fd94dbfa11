"""Passing each CUDA call to its Python function, with logging and injected failures."""

from __future__ import annotations

import ctypes
import gc
import re
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NewType, TypeVar

from cuda_standin import records
from cuda_standin.machine import current

Wide = NewType("Wide", int)  # a pointer, size or handle; an argument typed `int` has 32 bits
T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., None])

INVALID_VALUE, OUT_OF_MEMORY, NO_DEVICE, INVALID_DEVICE, INVALID_PTX = 1, 2, 100, 101, 218
INVALID_HANDLE, NOT_FOUND, NOT_READY, ALREADY_REGISTERED, NOT_REGISTERED = 400, 500, 600, 712, 713
INVALID_CONTEXT, NOT_SUPPORTED, UNKNOWN = 201, 801, 999
_INTERRUPTED = -1
# Any other call of the runtime binds a context to the thread, and one of the driver needs one.
_NEED_NO_CONTEXT = re.compile(
    r"cuda(Get|DriverGet|DeviceGet|DeviceCan|SetDevice|PointerGet)"
    r"|cu(Init|Get|Device|Ctx[GS]etCurrent|ModuleUnload)"
)

_functions: dict[str, Callable[..., None]] = {}
_failures: list[tuple[str, int, Callable[..., bool]]] = []
lock = threading.RLock()


class CudaError(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


def call(function: Function) -> Function:
    """Serve the CUDA call of the same name."""
    _functions[function.__name__] = function
    return function


def put(address: int, kind: Any, value: float) -> None:
    kind.from_address(address).value = value


def find(table: dict[int, T], handle: int) -> T:
    if handle not in table:
        raise CudaError(INVALID_HANDLE)
    return table[handle]


@contextmanager
def failing(name: str, status: int, when: Callable[..., bool] = lambda *_: True) -> Iterator[None]:
    """Within the block, the named call returns `status` whenever `when(*arguments)` holds."""
    if name not in _functions:
        raise ValueError(f"{name} is not one of {', '.join(sorted(_functions))}")
    _failures.append(failure := (name, status, when))
    try:
        yield
    finally:
        _failures.remove(failure)


def _dispatch(symbol: bytes, raw: Any) -> int:
    with lock:
        collecting = gc.isenabled()
        gc.disable()  # a finalizer would call CUDA in the middle of this call
        try:
            return _serve(re.sub(r"_v\d$", "", symbol.decode()), raw)
        except KeyboardInterrupt:
            return _INTERRUPTED
        except BaseException:
            records.faults.append(
                f"error in the stand-in's {symbol.decode()}: {traceback.format_exc()}"
            )
            return UNKNOWN
        finally:
            if collecting:
                gc.enable()


def _serve(name: str, raw: Any) -> int:
    if name not in _functions:
        records.faults.append(f"unsupported call {name}")
        return NOT_SUPPORTED
    function, device = _functions[name], current.device
    kinds = [kind for parameter, kind in function.__annotations__.items() if parameter != "return"]
    arguments = tuple(
        ctypes.c_int(raw[at]).value if kind == "int" else raw[at] for at, kind in enumerate(kinds)
    )
    status = next(
        (status for failed, status, when in _failures if failed == name and when(*arguments)), 0
    )
    if not status:
        try:
            if not _NEED_NO_CONTEXT.match(name):
                _require_context(name)
            function(*arguments)
        except CudaError as error:
            status = error.status
    records.log.append(records.Call(name, arguments, device, status))
    return status


def _require_context(name: str) -> None:
    if name.startswith("cuda"):
        current.bound = current.device
        records.contexts.setdefault(current.device, name)
    elif current.bound is None:
        raise CudaError(INVALID_CONTEXT)


dispatch = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.POINTER(ctypes.c_uint64))(
    _dispatch
)
