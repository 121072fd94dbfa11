import itertools
import shlex
from collections import defaultdict
from concurrent.futures import wait
from contextlib import contextmanager

import children
import hypothesis
import pytest
from devices import CARD, DEVICE_CODES, PLACE, QUICK_CODES, STANDIN, standin

from gcgpu._backends import auto, named_gpus, opening, small_calls, team
from gcgpu._backends.pacer import Pacer
from gcgpu._cli.app import dispatch
from gcgpu._gpu import device
from gcgpu._system.cuda import CudaUnavailableError, import_cupy
from gcgpu._system.native import instruction_sets

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_configure():
    children.restore_signals()


def pytest_addoption(parser):
    parser.addoption("--native", default="sanitized", help="for tests/native: or clang, or arm")
    parser.addoption("--all-codes", action="store_true", help="run every code on the device too")


@pytest.hookimpl(tryfirst=True)  # before tests are chosen by their marks
def pytest_collection_modifyitems(config, items):
    def is_left_out(item, codes=DEVICE_CODES):
        given = item.callspec.params if hasattr(item, "callspec") else {}
        on_device = "cuda" in (*item.fixturenames, given.get("backend"), given.get("compiled"))
        return on_device and "code" in given and given["code"] not in codes

    for item in items:
        if is_left_out(item, QUICK_CODES):
            item.add_marker(pytest.mark.slow)
    if not config.getoption("--all-codes") and PLACE != CARD:
        config.hook.pytest_deselected(items=list(filter(is_left_out, items)))
        items[:] = itertools.filterfalse(is_left_out, items)


def pytest_report_header():
    return [f"instruction sets: {', '.join(instruction_sets())}", f"device tests: {PLACE}"]


@pytest.fixture(autouse=True)
def _no_child_outlives_its_test():
    with children.ending_children():
        yield


@pytest.fixture(autouse=True)
def _no_gpu_unless_asked(monkeypatch):
    """Each test starts as a new process would, and one without a card has no stand-in either."""
    for name, empty in (("_under_way", {}), ("_closed_until", {}), ("_warned", set())):
        monkeypatch.setattr(opening, name, empty)
    monkeypatch.setattr(auto, "_cpu_seconds", defaultdict(float))
    for gpu in device._gpus.values():
        gpu.is_in_use = False
    monkeypatch.setattr(team, "_speeds", {})
    monkeypatch.setattr(small_calls, "ready", {})
    monkeypatch.setattr(named_gpus, "_ready", set())
    monkeypatch.setattr(named_gpus, "_resting", {})
    if PLACE == STANDIN:
        absence = CudaUnavailableError("the cuda backend is unavailable here")
        monkeypatch.setattr(device, "_unavailable", [absence])


@contextmanager
def allocating_by(allocator):
    """On all threads, unlike CuPy's own `using_allocator`."""
    cuda = import_cupy().cuda
    earlier = cuda.get_allocator()
    cuda.set_allocator(allocator)
    try:
        yield
    finally:
        cuda.set_allocator(earlier)


@pytest.fixture
def cuda(monkeypatch):
    """A card, or else the stand-in, with lazy streams, dirty memory and the race check."""
    if PLACE.startswith("skipped"):
        pytest.skip(PLACE)
    monkeypatch.setattr(device, "_unavailable", [])
    if PLACE != STANDIN:
        yield "cuda"
        return
    with allocating_by(standin.dirty_allocator):
        yield "cuda"
    import_cupy().cuda.Device().synchronize()
    faults, standin.faults[:] = list(standin.faults), []
    assert faults == []


@pytest.fixture
def machine(cuda, monkeypatch):
    """The stand-in itself, for its log and for failures on demand."""
    if PLACE != STANDIN:
        pytest.skip("a card cannot be made to fail; GCGPU_TEST_DEVICE=standin runs this")
    for name in ("memory", "apart", "races"):
        monkeypatch.setattr(standin.settings, name, getattr(standin.settings, name))
    standin.log.clear()
    standin.counts.clear()
    return standin


@pytest.fixture
def exact_bounds(cuda):
    """Each array is an allocation of its own, whose bounds the stand-in checks."""
    with allocating_by(None):
        yield


@pytest.fixture
def eager_auto(monkeypatch):
    """ "auto" opens the GPU at once, waits for it, and shares every call with it."""
    submit = opening._openers.submit

    def submit_and_wait(job):
        wait([future := submit(job)])
        return future

    monkeypatch.setattr(opening._openers, "submit", submit_and_wait)
    monkeypatch.setattr(opening, "is_open", lambda: False)
    monkeypatch.setattr(team, "_worth_calling", lambda members, words: members)
    monkeypatch.setattr(team, "FIRST_PIECE_STEPS", 0)
    monkeypatch.setattr(team.Speed, "is_known", False)
    monkeypatch.setattr("gcgpu._backends._LEAST_THREADED_STEPS", 0)
    monkeypatch.setattr(auto, "LEAST_GAIN", 0)
    monkeypatch.setattr(auto, "LONG_JOB_SECONDS", -1)
    monkeypatch.setattr(opening, "RETRY_SECONDS", 0)


def _select(request, monkeypatch):
    """Set up one way of running the kernels, and return the `backend=` that uses it."""
    name = request.param
    if name in instruction_sets():
        monkeypatch.setenv("GCGPU_ISA", name)
        return "cpu"
    return request.getfixturevalue("cuda") if name == "cuda" else name


@pytest.fixture(params=instruction_sets())
def cpu(request, monkeypatch):
    return _select(request, monkeypatch)


@pytest.fixture(params=[*instruction_sets(), "cuda"])
def compiled(request, monkeypatch):
    return _select(request, monkeypatch)


@pytest.fixture(params=[*instruction_sets(), "cuda", "reference"])
def backend(request, monkeypatch):
    return _select(request, monkeypatch)


@pytest.fixture(params=["exact", "paper"])
def check(request):
    return request.param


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


@pytest.fixture
def short_rows(monkeypatch):
    """Sweeps write a row for each thousand words."""
    monkeypatch.setattr("gcgpu._campaign.runner.ROW_SECONDS", (0, 0))
    monkeypatch.setattr("gcgpu._campaign.journal.SETTLING_SECONDS", 0)
    monkeypatch.setattr(Pacer, "words_for", lambda *_: 1000)
