"""Each kind of kernel against the CPU, with exact bounds."""

import itertools
from functools import partial

import numpy as np
import pytest
from helpers import assert_matches_cpu, assert_same_result, own_channel, received_words, short_name

import gcgpu
from gcgpu import (
    BurstChannel,
    EditCode,
    LocalizedChannel,
    LocalizedCode,
    MultiWindowCode,
    UnrestrictedCode,
)
from gcgpu._backends import choose
from gcgpu._backends.cuda.kernels import search
from gcgpu._backends.cuda.lane_layout import LEAST_TILE_BYTES, layout_of
from gcgpu._backends.cuda.residency import residency_of
from gcgpu._backends.samples import sample_answers, sample_messages, sample_received
from gcgpu._core.words import Words
from gcgpu._gpu import device, launch
from gcgpu._system.cuda import import_cupy

CODE = LocalizedCode(128, 7, 3)
CHANNEL = own_channel(CODE)
SEARCHED = UnrestrictedCode(64, 2, 3)
IN_LANES = [
    CODE,
    LocalizedCode(16, 4, 3, generator="vandermonde"),
    LocalizedCode(70, 9, 7),
    LocalizedCode(1024),
    *(LocalizedCode(k, c=c) for k, c in [(256, 8), (333, 5), (512, 6), (2048, 3), (4096, 4)]),
    EditCode(128, 7, 1, 3),
    *(EditCode(k, w) for k, w in [(1024, 10), (199, 16), (4090, 12), (1300, 1)]),
    LocalizedCode(200, 16, 3),
    LocalizedCode(700, 13, 8, generator="vandermonde"),
    LocalizedCode(3001, 5, 5, ell=11),
    *(LocalizedCode(k, w, c) for k, w, c in [(101, 17, 3), (700, 100, 5), (3000, 1023, 3)]),
    *(LocalizedCode(k, 9, 3, ell=ell) for k, ell in [(2000, 480), (20_000, 4800)]),
    *(LocalizedCode(k, c=c) for k, c in [(500, 32), (1024, 9), (1500, 16)]),
    *(EditCode(k, w, 1, c) for k, w, c in [(90, 1, 2), (301, 20, 3), (333, 70, 9), (1403, 9, 5)]),
    EditCode(100, 1, 1, 3, ell=20),
    *(UnrestrictedCode(k, 1) for k in (64, 1500)),
    UnrestrictedCode(100, 1, 3, ell=18),
]

pytestmark = pytest.mark.usefixtures("exact_bounds")


def assert_all_jobs_match(code, count):
    on_gpu, on_cpu = (
        sample_answers(choose(name), code._shape, count, 3) for name in ("cuda", "cpu")
    )
    assert on_gpu == on_cpu


@pytest.mark.parametrize("count", [1, 2, 9, 31, 32, 33, 65, 127, 128, 257, 1537])
def test_batch_sizes_around_warps_blocks_and_the_grid(cuda, count):
    assert_all_jobs_match(CODE, max(count, 4))
    assert_matches_cpu(CODE, received_words(CODE, count).to_device())
    assert_matches_cpu(SEARCHED, received_words(SEARCHED, count % 20), backend=cuda)


@pytest.mark.parametrize("code", IN_LANES, ids=short_name)
def test_lanes_equal_the_cpu(code, cuda):
    assert_all_jobs_match(code, 140)


@pytest.mark.parametrize("code", [IN_LANES[1], UnrestrictedCode(64, 1)], ids=short_name)
def test_lanes_judge_every_run_of_fitting_cases(cuda, code, check):
    """With so few parity bits most words have several."""
    lost = np.arange(10_000) % (code._shape.w + 2)
    noise = Words(Words.random(10_000, code.n, 1).data, code.n - lost)
    result = assert_matches_cpu(code, noise, backend="cuda", check=check)
    assert len(set(result.status.tolist())) >= 2
    assert_matches_cpu(code, received_words(code, 10_000), backend="cuda", check=check)


@pytest.mark.parametrize(("w", "kilobytes"), [(12, 46), (24, 30)])
@pytest.mark.slow
def test_tables_that_outgrow_shared_memory_come_in_parts(cuda, monkeypatch, w, kilobytes):
    code = LocalizedCode(1300, w)
    assert not layout_of(code._shape, 1024 * kilobytes).tables_are_resident
    monkeypatch.setattr(device, "_gpus", {})
    device.open_gpu(None).shared_bytes_per_block = 1024 * kilobytes
    assert_matches_cpu(code, sample_received(code._shape, 500, 1), backend="cuda")


@pytest.mark.parametrize("kilobytes", [64, 99, 163, 227])
def test_every_card_gets_lanes_that_fit_it(kilobytes):
    for bits, w, c in itertools.product(range(11, 20), (1, 16, 40, 1000), (3, 4, 7, 9, 17, 32)):
        code = LocalizedCode(2**bits + 3, w, c)
        layout = layout_of(code._shape, 1024 * kilobytes)
        residency = residency_of(code._shape, layout, 1024 * kilobytes, moves_rows=True)
        assert residency.resident_blocks * residency.shared_bytes <= 1024 * kilobytes
        assert residency.tile_bytes >= LEAST_TILE_BYTES


@pytest.mark.parametrize(
    "code",
    [LocalizedCode(1024), LocalizedCode(2053, 12), EditCode(1000, 32), LocalizedCode(2500, 300, 3)],
    ids=short_name,
)
def test_rows_take_turns_on_a_card_with_64_kilobytes(cuda, monkeypatch, code):
    monkeypatch.setattr(device, "_gpus", {})
    device.open_gpu(None).shared_bytes_per_block = 64 * 1024
    assert_all_jobs_match(code, 75)


@pytest.mark.parametrize("width", [1, 15, 16, 19, 32, 128, 379, 390])
def test_channels_take_rows_of_any_width(cuda, width):
    words = Words(Words.random(77, 8 * width, 1).data, 8 * width - np.arange(77) % 4)
    for channel in (LocalizedChannel(4, range(5)), gcgpu.RandomEditChannel(0.01, 0.02, 0.01)):
        assert channel.transmit(words.to_device(), 2) == channel.transmit(words, 2, backend="cpu")


@pytest.mark.filterwarnings("ignore:every word")
def test_rows_may_be_far_wider_or_narrower_than_a_codeword(cuda):
    received = received_words(CODE, 70)
    for width in (3, 1000):
        data = np.zeros((70, width), np.uint8)
        data[:, : received.data.shape[1]] = received.data[:, :width]
        assert_matches_cpu(CODE, Words(data, np.minimum(received.lengths, 8 * width)).to_device())


@pytest.mark.parametrize("kilobytes", [1, 48])
@pytest.mark.slow
def test_the_search_works_with_little_shared_memory(machine, monkeypatch, kilobytes):
    """With 1 kB nothing is shared, and with 48 kB all but the left sides."""
    monkeypatch.setattr(device, "_gpus", {})
    device.open_gpu(None).shared_bytes_per_block = 1024 * kilobytes
    code = UnrestrictedCode(1500, 2)
    assert_matches_cpu(code, received_words(code, 40), backend="cuda")
    asked = [call.arguments[7] for call in machine.log if call.name == "cuLaunchKernel"]
    assert 512 * kilobytes - 512 <= max(asked) <= 1024 * kilobytes


@pytest.mark.parametrize("skew", [1, 6, 15])
def test_rows_may_start_at_any_byte(cuda, skew):
    def skewed(words):
        data = import_cupy().zeros(words.data.size + skew, np.uint8)[skew:]
        data.set(words.data.ravel())
        return Words(data.reshape(words.data.shape), words.to_device().lengths)

    messages, received = sample_messages(CODE._shape, 70, 1), sample_received(CODE._shape, 70, 1)
    sent, expected = CODE.encode(messages), CODE.decode(received)
    assert CODE.encode(skewed(messages), out=skewed(Words.random(70, CODE.n, 2))) == sent
    out = CODE.decode(received.to_device())
    out = gcgpu.DecodeResult(skewed(Words.random(70, CODE.k, 2)), out.status, "")
    assert_same_result(CODE.decode(skewed(received), out=out), expected)


@pytest.mark.parametrize(
    "channel",
    [CHANNEL, BurstChannel(range(10)), LocalizedChannel(31, range(9)), LocalizedChannel(4, 2, 2)],
    ids=short_name,
)
def test_simulation_finds_the_same_failures(cuda, channel, check):
    runs = [
        gcgpu.simulate(CODE, channel, 9000, 5, check=check, backend=name, max_failures=700)
        for name in ("cuda", "cpu")
    ]
    assert runs[0] == runs[1]


@pytest.mark.slow
def test_a_long_word_is_simulated_in_one_kernel(machine):
    code, channel = EditCode(1403, 9, 1, 3), gcgpu.EditChannel(11, range(12))
    runs = [gcgpu.simulate(code, channel, 3000, 5, backend=name) for name in ("cuda", "cpu")]
    assert runs[0] == runs[1]
    assert runs[0].failures > 0
    assert list(machine.counts) == ["simulate_lanes"]


@pytest.mark.parametrize("code", [CODE, SEARCHED], ids=short_name)
@pytest.mark.slow
def test_one_module_serves_a_job_at_any_batch_size(machine, monkeypatch, code):
    monkeypatch.setattr(device, "_gpus", {})
    for count in (1, 100, 3000):
        gcgpu.simulate(code, own_channel(code), count, 1, backend="cuda")
    assert len(device.open_gpu(0).loader._modules) == 1


@pytest.mark.parametrize("code", [CODE, LocalizedCode(101, 17, 3), SEARCHED], ids=short_name)
def test_lanes_need_not_run_in_lockstep(machine, code):
    machine.settings.apart = True
    assert_all_jobs_match(code, 13)


def test_long_work_is_cut_into_short_launches(cuda, monkeypatch, check):
    monkeypatch.setattr(launch, "LAUNCH_STEPS_PER_PROCESSOR", 600)
    monkeypatch.setattr(search, "SLICE_STEPS", 3000)
    code = MultiWindowCode(25, 4, 2, 5, ell=4)
    words = received_words(code, 4000)
    status = code.decode(words, check="paper", backend="cpu").status
    words = words[np.r_[np.flatnonzero(status)[:8], 0:8]]
    assert_matches_cpu(code, words, backend=cuda, check=check)
    found = [code.candidates(words[0], check=check, backend=name) for name in (cuda, "cpu")]
    assert found[0] == found[1]
    for count in (100, 200):
        assert_all_jobs_match(CODE, count)


@pytest.mark.parametrize(("k", "delta", "c"), [(7000, 2, 4), (330, 4, 5)])
@pytest.mark.slow
def test_ranges_and_slices_cover_every_case(cuda, k, delta, c):
    """Both have more left halves than a range holds. The second has no second equation."""
    code = UnrestrictedCode(k, delta, c)
    sent = code.encode(Words.random(12, k, 1)).to_bits()
    places = np.linspace(0, k - 1, 6 * delta).astype(int)
    chosen = [np.random.default_rng(row).choice(places, delta, False) for row in range(12)]
    words = Words.from_bits([np.delete(*own) for own in zip(sent, chosen, strict=True)])
    result = assert_matches_cpu(code, words, backend=cuda)
    assert gcgpu.Status.NO_MATCH not in result.status.tolist()
    assert_matches_cpu(code, words[:1], backend=cuda)


def test_a_slice_may_have_more_candidates_than_room_at_first(cuda, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_CAPACITY", 1)
    code = MultiWindowCode(25, 4, 2, 5, ell=4)
    on_cpu = partial(code.candidates, check="paper", backend="cpu")
    word = max(received_words(code, 1000), key=lambda word: len(on_cpu(word)))
    assert len(on_cpu(word)) > 1
    assert code.candidates(word, check="paper", backend=cuda) == on_cpu(word)


def test_nearest_searches_each_level_for_the_words_that_need_it(machine):
    code = EditCode(60, 1, 3, 5)
    sent = code.encode(Words.random(600, code.k, 1))
    hard = gcgpu.EditChannel(1, 1, 3).transmit(sent[:2], 1)

    def instructions(words):
        assert_matches_cpu(code, words, backend="cuda", check="nearest")
        machine.counts.clear()
        code.decode(words, backend="cuda", check="nearest")
        return sum(counts["instructions"] for counts in machine.counts.values())

    mixed = Words.concatenate([sent[:300], hard, sent[300:]])
    assert instructions(mixed) < 1.1 * (instructions(sent) + instructions(hard))


@pytest.mark.parametrize("code", [CODE, LocalizedCode(101, 17, 3)], ids=short_name)
def test_offsets_past_4_gib(machine, code):
    machine.settings.memory = 2**33
    words = received_words(code, 70)
    wide = import_cupy().empty((70, 2**26), np.uint8)  # its pages are never touched
    for row, word in zip(wide, words.data, strict=True):
        row[: len(word)].set(word)
    result = code.decode(Words(wide, words.to_device().lengths))
    assert_same_result(result, code.decode(words))
