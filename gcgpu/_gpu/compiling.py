"""Compiling each module once for each kind of card, and loading it on each card."""

from __future__ import annotations

import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from gcgpu._gpu import kernel_cache, nvrtc_process
from gcgpu._gpu.modules import OPTIONS, Module
from gcgpu._gpu.nvrtc_process import Request
from gcgpu._system import background
from gcgpu._system.cuda import (
    INSTALL_HINT,
    CudaBrokenError,
    CudaKernelError,
    import_cupy,
    is_cuda_error,
)
from gcgpu._system.native import default_threads

MOST_COMPILERS = 8  # each takes a few hundred megabytes
SILENT_SECONDS = 0.5  # loading a cached module takes less
_SECONDS_BETWEEN_NOTICES = 30
# The driver's errors for code that it can never load. Any other may pass.
_ERRORS_OF_THE_CODE = (200, 209, 218, 221, 222, 300, 500)

_compilers = background.Daemons(lambda: min(default_threads(), MOST_COMPILERS))
_images: dict[tuple[Module, int], Future[bytes]] = {}  # by module and compute capability
_starting = threading.Lock()


class Loader:
    """The modules of one GPU."""

    _last_notice = -math.inf

    def __init__(self, number: int, capability: int) -> None:
        self._number, self._capability = number, capability
        self._modules: dict[Module, Any] = {}

    def compile(self, module: Module) -> Future[bytes]:
        key = module, self._capability
        with _starting:
            if key not in _images or _should_be_tried_again(_images[key]):
                _images[key] = _compilers.submit(partial(_image_of, *key))
            return _images[key]

    def function(self, module: Module, name: str, shared_bytes: int) -> Any:
        """Wait for the compiler, and give a kernel. The device must be current."""
        cuda = import_cupy().cuda
        try:
            if module not in self._modules:
                self._modules.setdefault(module, self._loaded(module))
            function = self._modules[module].get_function(name)
            if shared_bytes:
                most = cuda.driver.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES
                cuda.driver.funcSetAttribute(function.ptr, most, shared_bytes)
            return function
        except Exception as error:  # NVRTC, the driver and the library loader all differ
            if _may_pass(error):
                raise
            raise CudaKernelError(
                f"{module} did not compile on GPU {self._number}: {str(error).strip()}\n"
                f"If NVRTC is missing, {INSTALL_HINT}; "
                "otherwise please report the output of `gcgpu doctor`."
            ) from error

    def _loaded(self, module: Module) -> Any:
        compiling = self.compile(module)
        if not wait([compiling], SILENT_SECONDS).done:
            self._tell_the_terminal()
        loaded = import_cupy().cuda.Module()
        loaded.load(background.result_of(compiling))
        return loaded

    @classmethod
    def _tell_the_terminal(cls) -> None:
        if os.isatty(2) and time.monotonic() > cls._last_notice + _SECONDS_BETWEEN_NOTICES:
            cls._last_notice = time.monotonic()
            with suppress(OSError, ValueError):
                print("gcgpu: compiling GPU kernels; they are kept for next time", file=sys.stderr)


def _image_of(module: Module, capability: int) -> bytes:
    wants_ptx = kernel_cache.is_switched_on("CUPY_COMPILE_WITH_PTX")
    request = Request(module.source(), OPTIONS, capability, wants_ptx)
    key = request, import_cupy().cuda.nvrtc.getVersion()
    if not (image := kernel_cache.read(key)):
        image = _compile_in_child(request) or nvrtc_process.compile_here(request)[0]
        kernel_cache.write(key, image)
    return image


def _compile_in_child(request: Request) -> bytes | None:
    """Give None if no child can do it, as where Python is embedded in another program."""
    if getattr(sys, "frozen", False) or not sys.executable:
        return None
    with ExitStack() as stack:
        try:
            file = stack.enter_context(tempfile.TemporaryFile(buffering=0))
            pickle.dump((list(map(str, sys.path)), *request), file)
            asked_bytes, _ = file.tell(), file.seek(0)
            child = subprocess.Popen(
                [sys.executable, "-P", nvrtc_process.__file__],
                stdin=file,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"CUDA_VISIBLE_DEVICES": ""},  # NVRTC would start every card
                start_new_session=True,  # to survive a Ctrl-C that this process survives
            )
        except OSError:
            return None
        stack.enter_context(child)
        stack.callback(child.kill)
        while child.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                child.wait(background.POLL_SECONDS)
            background.stop_if_unwanted()
        if child.returncode < 0:
            raise CudaBrokenError(f"the compiler was ended by signal {-child.returncode}")
        file.seek(asked_bytes)
        output = file.read()
    answer: bytes | str | None = pickle.loads(output) if output and not child.returncode else None
    if isinstance(answer, str):
        raise RuntimeError(answer)
    return answer


def _may_pass(error: BaseException) -> bool:
    """Only a fault of the code or of the installation is final."""
    if is_cuda_error(error):
        return getattr(error, "status", 0) not in _ERRORS_OF_THE_CODE
    return isinstance(error, MemoryError | CudaBrokenError | background.Unwanted)


def _should_be_tried_again(compiling: Future[bytes]) -> bool:
    if compiling.cancelled():
        return True
    return compiling.done() and (error := compiling.exception()) is not None and _may_pass(error)
