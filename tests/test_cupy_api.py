"""The backend can use only what the harness offers, so all of that must exist in real CuPy."""

import importlib
import inspect

import harness
import pytest
from harness.kernels import RawKernel

cupy = pytest.importorskip("cupy")


def offered():
    for fake in harness.MODULES:
        for name, value in vars(fake).items():
            if not name.startswith("_") and not inspect.ismodule(value):
                yield pytest.param(value, fake.__name__, name, id=f"{fake.__name__}.{name}")
    yield pytest.param(RawKernel, "cupy", "RawKernel", id="cupy.RawKernel")
    yield pytest.param(harness.MemoryPool, "cupy.cuda", "MemoryPool", id="cupy.cuda.MemoryPool")


def assert_takes_keywords(real, fake):
    try:
        described = str(inspect.signature(real))
    except (TypeError, ValueError):  # compiled, so its signature is only in its documentation
        described = ""
    described += real.__doc__ or ""
    for parameter in inspect.signature(fake).parameters.values():
        if parameter.default is not parameter.empty or parameter.name == "code":
            assert parameter.name in described


@pytest.mark.parametrize(("fake", "module", "name"), list(offered()))
def test_name_and_keywords_exist(fake, module, name):
    real = getattr(importlib.import_module(module), name)
    assert_takes_keywords(real, fake)
    for member, value in vars(fake).items() if inspect.isclass(fake) else ():
        if not member.startswith("_") or member in ("__enter__", "__call__", "__dlpack_device__"):
            assert hasattr(real, member)
            if inspect.isfunction(value):
                assert_takes_keywords(getattr(real, member), value)


def test_errors_are_of_the_kinds_that_the_backend_catches():
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    error = cupy.cuda.runtime.CUDARuntimeError(2)
    assert isinstance(error, RuntimeError)
    assert error.status == 2
    assert "cudaErrorMemoryAllocation" in str(error)
    assert "cudaErrorInsufficientDriver" in str(cupy.cuda.runtime.CUDARuntimeError(35))
    assert hasattr(cupy.cuda.Device, "id")
    assert hasattr(cupy.cuda.runtime, "cudaDevAttrMultiProcessorCount")
