"""Compiling modules with NVRTC, on threads that the caller can leave behind."""

from __future__ import annotations

import math
import os
import sys
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from gcgpu._backends.cuda.modules import OPTIONS, Module
from gcgpu._system.background import Daemons
from gcgpu._system.cuda import (
    CACHE_HINT,
    INSTALL_HINT,
    CudaBrokenError,
    CudaKernelError,
    import_cupy,
    is_cuda_error,
    on_gpu,
)
from gcgpu._system.native import default_threads

MOST_THREADS = 8  # each takes a few hundred megabytes
SILENT_SECONDS = 0.5  # loading a cached module takes less
_SECONDS_BETWEEN_NOTICES = 30
# The driver's errors for code that it can never load. Any other may pass.
_ERRORS_OF_THE_CODE = (200, 209, 218, 221, 222, 300, 500)

_compilers = Daemons(lambda: min(default_threads(), MOST_THREADS))


class Compiler:
    """The modules of one GPU."""

    _last_notice = -math.inf

    def __init__(self, number: int) -> None:
        self._number = number
        self._modules: dict[Module, Future[Any]] = {}

    def start(self, module: Module) -> Future[Any]:
        earlier = self._modules.get(module)
        if earlier is None or _should_be_tried_again(earlier):
            self._modules[module] = _compilers.submit(lambda: self._compile(module))
        return self._modules[module]

    def function(self, module: Module, name: str, shared_bytes: int) -> Any:
        compiling = self.start(module)
        if not wait([compiling], SILENT_SECONDS).done:
            self._tell_the_terminal()
        raw = compiling.result()
        try:
            function = raw.get_function(name)
            if shared_bytes:
                function.max_dynamic_shared_size_bytes = shared_bytes
            return function.kernel
        except Exception as error:
            raise self._explained(error, module) from error

    def _compile(self, module: Module) -> Any:
        with on_gpu(self._number):
            try:
                raw = import_cupy().RawModule(code=module.source(), options=OPTIONS)
                raw.compile()
            except Exception as error:  # NVRTC, the driver and the library loader all differ
                raise self._explained(error, module) from error
        return raw

    @classmethod
    def _tell_the_terminal(cls) -> None:
        if os.isatty(2) and time.monotonic() > cls._last_notice + _SECONDS_BETWEEN_NOTICES:
            cls._last_notice = time.monotonic()
            with suppress(OSError, ValueError):
                print("gcgpu: compiling GPU kernels; they are kept for next time", file=sys.stderr)

    def _explained(self, error: Exception, module: Module) -> Exception:
        if isinstance(error, MemoryError) or (
            is_cuda_error(error) and getattr(error, "status", 0) not in _ERRORS_OF_THE_CODE
        ):
            return error
        if isinstance(error, OSError) and error.errno:
            return CudaBrokenError(f"CuPy cannot keep its compiled kernels ({error}); {CACHE_HINT}")
        return CudaKernelError(
            f"{module} did not compile on GPU {self._number}: {str(error).strip()}\n"
            f"If NVRTC or a CUDA header is missing, {INSTALL_HINT}; "
            "otherwise please report the output of `gcgpu doctor`."
        )


def _should_be_tried_again(compiling: Future[Any]) -> bool:
    """Only a fault of the code or of the installation is final."""
    if compiling.cancelled():
        return True
    return compiling.done() and not isinstance(compiling.exception(), CudaKernelError | None)
