import shlex

import harness
import hypothesis
import pytest
from helpers import has_real_gpu

from gcgpu._backends.cpu import instruction_sets
from gcgpu._cli.app import dispatch

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")

CPU = ["avx512", "avx2", "portable"]
CUDA = ["harness", "device"]


def _select(name, monkeypatch):
    """Set up one way of running the kernels, and return the `backend=` that uses it."""
    if name in CPU:
        if name not in instruction_sets():
            pytest.skip(f"this CPU has no {name}")
        monkeypatch.setenv("GCGPU_ISA", name)
        return "cpu"
    if name == "harness":
        harness.install(monkeypatch)
    if name == "device" and not has_real_gpu():
        pytest.skip("no GPU")
    return "cuda" if name in CUDA else name


@pytest.fixture(params=CPU)
def cpu(request, monkeypatch):
    return _select(request.param, monkeypatch)


@pytest.fixture(params=CUDA)
def cuda(request, monkeypatch):
    return _select(request.param, monkeypatch)


@pytest.fixture(params=CPU + CUDA)
def compiled(request, monkeypatch):
    return _select(request.param, monkeypatch)


@pytest.fixture(params=[*CPU, *CUDA, "reference"])
def backend(request, monkeypatch):
    return _select(request.param, monkeypatch)


@pytest.fixture(params=["exact", "paper"])
def check(request):
    return request.param


@pytest.fixture
def machine(monkeypatch):
    """The harness, with nothing compiled or verified yet."""
    return harness.install(monkeypatch, fresh=True)


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs the command in this process, in an empty folder. Returns standard output and error."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as ending:
            dispatch(shlex.split(line))
        output = capfd.readouterr()
        assert (ending.value.code or 0) == status, output.err
        return output

    return run
