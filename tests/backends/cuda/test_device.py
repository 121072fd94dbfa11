"""Batches that live on a device, and the memory that other libraries lend."""

import numpy as np
import pytest
from helpers import assert_matches_cpu, assert_same_result, own_channel, received_words

import gcgpu
from gcgpu import LocalizedCode, Status, Words
from gcgpu._system.arrays import is_on_device
from gcgpu._system.cuda import import_cupy

CODE = LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)


@pytest.fixture
def cupy(cuda):
    return import_cupy()


class Tensor:
    """Another library's array, on a stream of its own."""

    def __init__(self, host, stream):
        with stream:
            self.array, self.stream = import_cupy().asarray(host), stream

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, **options):
        with self.stream:
            return self.array.__dlpack__(**options)


class Interface:
    def __init__(self, host, stream):
        with stream:
            self.array = import_cupy().asarray(host)
            self.__cuda_array_interface__ = self.array.__cuda_array_interface__


def test_device_arrays_stay_on_the_device(cupy):
    messages = Words.random(100, CODE.k, 1)
    received = CHANNEL.transmit(CODE.encode(cupy.asarray(messages.to_bits())), seed=2)
    assert received == CHANNEL.transmit(CODE.encode(messages), seed=2)
    for backend in ("auto", "cuda", "cpu"):
        result = assert_matches_cpu(CODE, received, backend=backend)
        assert result.backend == backend.replace("auto", "cuda")
        arrays = (result.status, result.messages.data, result.messages.lengths)
        assert all(map(is_on_device, arrays))
    assert np.array_equal(received.to_bits().get(), received.to_host().to_bits())
    assert_matches_cpu(CODE, received[3::2])
    assert len(CODE.decode(received[:0]).messages) == 0


def test_a_short_job_pins_little(machine, cupy, monkeypatch):
    monkeypatch.setattr("gcgpu._system.bus.Stage.moved_bytes", 0)
    cupy.get_default_pinned_memory_pool().free_all_blocks()
    words, before = Words.random(2**20 + 1, 256, 1)[::2], machine.pinned_bytes()
    assert words.to_device().to_host() == words
    assert machine.pinned_bytes() - before < words.data.nbytes / 4


def test_a_status_compares_with_device_arrays(cupy):
    words = Words.concatenate([received_words(CODE, 3), Words.from_strings("01")]).to_device()
    status = CODE.decode(words).status
    assert (status == Status.OK).tolist() == [True, True, True, False]
    assert (Status.OK != status).tolist() == [False, False, False, True]  # noqa: SIM300
    assert words[status == Status.BAD_LENGTH].to_strings() == ["01"]


def test_indices_and_rows_from_the_device(cupy):
    host = received_words(CODE, 6)
    words = host.to_device()
    assert words[cupy.asarray(3)] == host[cupy.asarray(3)] == host[3]
    assert words[cupy.asarray([[4], [1]])] == host[[4, 1]]
    with pytest.raises(IndexError):
        words[cupy.asarray([6])]
    rows = [cupy.asarray(word.to_bits()[0]) for word in host]
    assert len(set(map(len, rows))) > 1
    for batch in (rows, list(words)):
        assert_same_result(CODE.decode(batch), CODE.decode(host))


def test_bad_device_input_is_refused(cupy):
    words = received_words(CODE, 4).to_device()
    with pytest.raises(ValueError, match="word 0 has 2"):
        CODE.encode(cupy.asarray(np.array([0, 2], np.uint8)))
    with pytest.raises(ValueError, match=r"lengths\[0\]=999"):
        Words(words.data, cupy.full(4, 999, np.int32))
    with pytest.raises(TypeError, match="both"):
        Words(words.data, np.full(4, 9))
    with pytest.raises(TypeError, match="out is on the host"):
        CODE.decode(words, out=CODE.decode(words.to_host()))
    narrow = Words(words.data[:, :5], 40)
    narrow.lengths[:] = CODE.n  # behind the constructor's back
    assert set(CODE.decode(narrow).status.tolist()) == {Status.BAD_LENGTH}


@pytest.mark.parametrize("backend_name", ["cuda", "cpu"])
def test_an_earlier_result_is_reused(cupy, backend_name):
    first, second = (received_words(CODE, 40, seed).to_device() for seed in (1, 2))
    earlier = CODE.decode(first)
    result = CODE.decode(second, backend=backend_name, out=earlier)
    assert result.messages.data.data.ptr == earlier.messages.data.data.ptr
    assert_same_result(result, CODE.decode(second.to_host()))


@pytest.mark.parametrize("lend", [Tensor, Interface])
def test_lent_memory_may_be_overwritten_as_soon_as_a_call_returns(cupy, lend):
    words, following = received_words(CODE, 50, 1), received_words(CODE, 50, 2)
    calls = {
        "decode": lambda batch: CODE.decode(batch).messages,
        "transmit": lambda batch: CHANNEL.transmit(batch, 3),
        "index": lambda batch: batch[[7, 2]],
        "slice, then decode": lambda batch: CODE.decode(batch[5:]).messages,
    }
    stream = cupy.cuda.Stream(non_blocking=True)
    for name, call in calls.items():
        call(words.to_device())  # the first use waits for the known-answer check
        data, lengths = lend(words.data, stream), lend(words.lengths, stream)
        lent = Words(data, lengths)
        assert lent.data.data.ptr == data.array.data.ptr
        result = call(lent)
        data.array.set(following.data, stream)
        lengths.array.set(following.lengths, stream)
        stream.synchronize()
        assert result == call(words), name


def test_what_a_lender_writes_later_is_seen(cupy):
    words, following = received_words(CODE, 50, 1), received_words(CODE, 50, 2)
    stream = cupy.cuda.Stream(non_blocking=True)
    data, lengths = Tensor(words.data, stream), Tensor(words.lengths, stream)
    lent = Words(data, lengths)
    data.array.set(following.data, stream)
    lengths.array.set(following.lengths, stream)
    assert_same_result(CODE.decode(lent), CODE.decode(following))


def test_device_input_and_simulation_move_no_words_and_use_the_callers_stream(machine, cupy):
    words = received_words(CODE, 100).to_device()
    CODE.decode(words)
    gcgpu.simulate(CODE, CHANNEL, 2000, 1, backend="cuda")
    machine.log.clear()
    with cupy.cuda.Stream() as stream:
        CODE.decode(words)
    launches = [call for call in machine.log if call.name == "cuLaunchKernel"]
    assert [call.arguments[8] for call in launches] == [stream.ptr]
    assert not any("Memcpy" in call.name or "Synchronize" in call.name for call in machine.log)
    gcgpu.simulate(CODE, CHANNEL, 2000, 1, backend="cuda")
    assert [call.arguments[2] for call in machine.log if "Memcpy" in call.name] == [20]


def test_encode_and_transmit_only_queue_work(machine, cupy):
    messages = Words.random(100, CODE.k, 1).to_device()
    for _ in range(2):  # the first use waits for the known-answer check
        machine.log.clear()
        result = CODE.decode(CHANNEL.transmit(CHANNEL.transmit(CODE.encode(messages[5:]), 1), 2))
    assert not [call for call in machine.log if "Memcpy" in call.name or "Synchronize" in call.name]
    assert len(result.status) == 95


def test_lengths_that_change_on_the_device_are_noticed(cupy):
    messages = Words.random(9, CODE.k, 1).to_device()
    sent = CODE.encode(messages)
    messages.lengths[3] = sent.lengths[4] = 5
    with pytest.raises(ValueError, match="message 3 has 5 bits"):
        CODE.encode(messages)
    with pytest.raises(ValueError, match="5 bits, too short"):
        CHANNEL.transmit(sent, 1)
    lengths = cupy.full(9, CODE.k, np.int32)
    messages = Words(messages.data, lengths)
    lengths[2] = 5  # behind its back, so only the kernels can tell
    assert CODE.encode(messages).lengths.tolist()[1:4] == [CODE.n, 0, CODE.n]
    assert CHANNEL.transmit(messages, 1).lengths[2] == 0


def test_the_commands_give_the_bytes_of_the_cpu(cli, cuda):
    for backend in ("cuda", "cpu"):
        cli(f"generate -k 1024 --deletions 1-w --words 9000 --backend {backend} -o {backend}.h5")
        said = cli(f"decode cuda.h5 --backend {backend} -o {backend}.npy").err
        assert f"backend: {backend}; 9,000 ok; failures: 0; miscorrections: 0" in said
    assert list(gcgpu.Corpus("cuda.h5")) == list(gcgpu.Corpus("cpu.h5"))
    assert list(gcgpu.Corpus("cuda.h5").sent()) == list(gcgpu.Corpus("cpu.h5").sent())
    assert np.array_equal(np.load("cuda.npy"), np.load("cpu.npy"))
