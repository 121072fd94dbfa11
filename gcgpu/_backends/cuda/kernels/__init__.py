"""The host's side of each part of kernels/cuda. Arrays are dense, and on the current device."""

from typing import Any

from gcgpu._backends.cuda.device import Gpu
from gcgpu._backends.cuda.launch import Kernel
from gcgpu._backends.cuda.modules import Module


class Stage:
    """The kernels of one step of a job. A program may join its module with those of others."""

    def __init__(self, gpu: Gpu, module: Module, shared_bytes: int = 0) -> None:
        self.gpu, self.module, self.shared_bytes = gpu, module, shared_bytes
        self._kernels: dict[str, Kernel] = {}

    def _kernel(self, name: str, shared_bytes: int = 0) -> Kernel:
        if name not in self._kernels:
            fixed, shared_bytes = self._fixed_arguments(), shared_bytes or self.shared_bytes
            self._kernels[name] = Kernel(self.gpu, self.module, name, shared_bytes, **fixed)
        return self._kernels[name]

    def _fixed_arguments(self) -> dict[str, Any]:
        """Give the arguments that never change.

        Each kernel takes those that it has a parameter for.
        """
        return {}
