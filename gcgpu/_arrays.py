"""Telling host arrays from device arrays, without importing CuPy for host data."""

import contextlib
import importlib
import sys
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any  # numpy.ndarray or cupy.ndarray

_DLPACK_CUDA_DEVICES = (2, 13)  # plain and managed memory

INSTALL_HINT = (
    'in the gcgpu folder, run pip install ".[cuda13]", or ".[cuda12]" if nvidia-smi shows CUDA 12'
)


def import_cupy() -> ModuleType:
    try:
        return importlib.import_module("cupy")
    except ImportError as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "is not installed" if missing else f"cannot be imported ({str(error).strip()})"
        raise RuntimeError(f"CuPy {cause}; {INSTALL_HINT}") from error


def is_on_device(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return False
    if hasattr(value, "__dlpack_device__"):
        return value.__dlpack_device__()[0] in _DLPACK_CUDA_DEVICES
    return hasattr(value, "__cuda_array_interface__")


def as_array(value: Any) -> Array:
    """A NumPy or CuPy view of `value`, wherever it lives."""
    if not is_on_device(value):
        return np.asarray(value)
    cupy = import_cupy()
    if isinstance(value, cupy.ndarray):
        return value
    # DLPack comes first because it also orders the producer's stream before ours.
    return cupy.from_dlpack(value) if hasattr(value, "__dlpack__") else cupy.asarray(value)


def module_of(array: Array) -> ModuleType:
    return np if isinstance(array, np.ndarray) else sys.modules["cupy"]


def beside(array: Array) -> contextlib.AbstractContextManager[Any]:
    """Makes the array's device current."""
    return contextlib.nullcontext() if isinstance(array, np.ndarray) else array.device


def to_host(array: Array) -> Array:
    with beside(array):
        return array if isinstance(array, np.ndarray) else array.get()
