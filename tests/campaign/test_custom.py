"""Users' own channels and codes, with the two worked examples."""

import itertools
import runpy
from dataclasses import dataclass

import numpy as np
import pytest
from gilbert_elliott import GilbertElliott
from helpers import DATA, ROOT, run_python
from varshamov_tenengolts import VarshamovTenengolts

import gcgpu
from gcgpu import Words

CODE, CHANNEL = gcgpu.LocalizedCode(64, 6, 3), gcgpu.LocalizedChannel(6, 6)


@dataclass(frozen=True)
class Rival(gcgpu.CustomCode):
    k: int = 64
    note: str = "=SUM(A1) $x$"

    def encode_words(self, messages):
        return CODE.encode(messages)

    def decode_words(self, received):
        return CODE.decode(received, check="paper").messages


@dataclass(frozen=True)
class Faulty(gcgpu.CustomChannel):
    fault: str

    def damage(self, sent, rng):
        return {"count": sent[1:], "type": 3.5}[self.fault]


def counts(stats):
    return stats.words, stats.failures, stats.miscorrections


@pytest.mark.parametrize("name", ["gilbert_elliott", "varshamov_tenengolts"])
def test_example_draws_its_figure(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_varshamov_tenengolts_corrects_every_single_deletion():
    code, messages = VarshamovTenengolts(6), list(map("".join, itertools.product("01", repeat=6)))
    for at in range(code.n + 1):
        received = [word[:at] + word[at + 1 :] for word in code.encode(messages).to_strings()]
        assert code.decode(received).messages.to_strings() == messages


def test_a_rival_decoder_meets_the_same_words(backend):
    words = 30 if backend == "reference" else 5000
    ours = gcgpu.simulate(CODE, CHANNEL, words, 1, check="paper", backend="cpu")
    assert counts(gcgpu.simulate(Rival(), CHANNEL, words, 1, backend=backend)) == counts(ours)


def test_counts_depend_on_the_seed_alone(tmp_path):
    channel, path = GilbertElliott(0.003), tmp_path / "results.csv"
    whole = gcgpu.simulate(Rival(), channel, 10_000, 1, threads=1)
    for words in (3000, 10_000):
        (resumed,) = gcgpu.sweep(Rival(), channel, words, seed=1, output=path)
    (shared,) = gcgpu.sweep(Rival(), channel, 10_000, seed=1, workers=2)
    assert counts(resumed.stats) == counts(shared.stats) == counts(whole)
    assert whole.failures > 0

    gcgpu.generate(tmp_path / "corpus.h5", CODE, channel, 10_000, seed=1)
    assert counts(gcgpu.decode_file(tmp_path / "corpus.h5", check="paper")) == counts(whole)


def test_files_plot_without_the_classes(tmp_path):
    path = tmp_path / "results.csv"
    gcgpu.sweep(Rival(), [GilbertElliott(0.01), GilbertElliott(0.02)], 500, seed=1, output=path)
    assert not any(cell.strip('"').startswith("=") for cell in path.read_text().split(","))
    program = f"import gcgpu; print(gcgpu.plot({str(path)!r}, x='enter').get_title())"
    assert "=SUM(A1) $x$" in run_python(program, check=True).stdout.replace("\\", "")


def test_kept_failures_fail(tmp_path):
    path, channel = tmp_path / "failed.h5", GilbertElliott(0.003)
    (result,) = gcgpu.sweep(CODE, channel, 9000, seed=1, save_failures=path)
    kept = gcgpu.decode_file(path)
    assert kept.words == kept.failures + kept.miscorrections
    assert counts(kept)[1:] == counts(result.stats)[1:]


@pytest.mark.parametrize("fault", ["count", "type"])
def test_a_wrong_result_names_the_method(fault):
    with pytest.raises((TypeError, ValueError), match=r"Faulty\.damage"):
        gcgpu.simulate(CODE, Faulty(fault), 100, 1)


def test_an_own_exception_keeps_its_traceback_and_the_finished_work(tmp_path):
    with pytest.raises(KeyError) as caught:
        gcgpu.sweep(CODE, [CHANNEL, Faulty("own")], 100, seed=1, output=tmp_path / "r.csv")
    assert caught.traceback[-1].name == "damage"
    assert [result.stats.words for result in gcgpu.read_results(tmp_path / "r.csv")] == [100]


def test_estimate_and_explain_refuse_in_words():
    with pytest.raises(ValueError, match="simulate"):
        gcgpu.estimate(CODE, GilbertElliott(0.01), seed=1)
    with pytest.raises(ValueError, match="custom code"):
        Rival().explain("01")


def test_an_override_of_a_built_in_is_not_ignored():
    class Perfect(gcgpu.LocalizedChannel):
        def transmit(self, words, seed, **options):
            return words

    with pytest.raises(TypeError, match="CustomChannel"):
        gcgpu.simulate(CODE, Perfect(6, 6), 10, 1)


def test_results_of_version_3_open_and_resume(tmp_path):
    stored = gcgpu.read_results(DATA / "results-v3.csv")
    assert repr(stored[0].channel) == "GilbertElliott(enter=0.003, leave=0.3, deletion=0.7)"
    assert stored[1].code == gcgpu.EditCode(64, z=2, c=3, alphabet="dna")
    (path := tmp_path / "r.csv").write_bytes((DATA / "results-v3.csv").read_bytes())
    (resumed,) = gcgpu.sweep(Rival(), GilbertElliott(0.003), 9000, seed=1, output=path)
    assert counts(resumed.stats) == counts(gcgpu.simulate(Rival(), GilbertElliott(0.003), 9000, 1))


def test_a_corpus_of_version_3_opens():
    corpus, code = gcgpu.Corpus(DATA / "corpus-v3.h5"), gcgpu.EditCode(64, z=2, alphabet="dna")
    assert corpus.code == code
    assert repr(corpus.channel) == repr(GilbertElliott(0.003))
    sent = code.encode(Words.random(50, 64, 1))
    assert Words.concatenate(corpus) == GilbertElliott(0.003).transmit(sent, 1)


def test_a_corpus_of_version_4_opens():
    corpus = gcgpu.Corpus(DATA / "corpus-v4.h5")
    assert corpus.channel.value == (1, None, float("inf"))
    assert Words.concatenate(corpus) == CODE.encode(Words.random(20, 64, 1))


def test_estimates_of_version_2_open():
    (found,) = gcgpu.read_estimates(DATA / "estimates-v2.csv")
    assert found.code == gcgpu.EditCode(64, c=3, alphabet="dna")
    assert np.isclose(
        found.failure_rate, gcgpu.estimate(found.code, found.channel, seed=2).failure_rate, rtol=0.2
    )
