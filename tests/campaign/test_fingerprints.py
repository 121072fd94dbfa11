"""Counts belong to what a custom part does, and not only to its name."""

import ast
import csv
import importlib
import json
import linecache
import math
import pickle
import random
import sys
from dataclasses import InitVar, dataclass, make_dataclass

import numpy as np
import pytest
from helpers import DATA

import gcgpu
from gcgpu import Words

CODE, CHANNEL = gcgpu.LocalizedCode(64, 6, 3), gcgpu.LocalizedChannel(6, 6)


def cut(sent, rng, chance):
    return Words(sent.data, sent.lengths - 20 * (rng.random(len(sent)) < chance))


def closing_over(chance):
    @dataclass(frozen=True)
    class Cut(gcgpu.CustomChannel):
        def damage(self, sent, rng):
            return cut(sent, rng, chance)

    return Cut()


def rival(check):
    @dataclass(frozen=True)
    class Rival(gcgpu.CustomCode):
        k: int = 64

        def encode_words(self, messages):
            return CODE.encode(messages)

        def decode_words(self, received):
            return CODE.decode(received, check=check).messages

    return Rival()


@dataclass(frozen=True)
class WithInitVar(gcgpu.CustomChannel):
    chance: InitVar[float]

    def __post_init__(self, chance):
        object.__setattr__(self, "hidden", chance)

    def damage(self, sent, rng):
        return cut(sent, rng, self.hidden)


class Base(gcgpu.CustomChannel):
    def __init__(self, draw):
        self.chance = draw() if callable(draw) else draw


class Inheriting(Base):
    def damage(self, sent, rng):
        return cut(sent, rng, self.chance)


@dataclass(frozen=True)
class Holder(gcgpu.CustomChannel):
    value: object

    def damage(self, sent, rng):
        return sent


def failures(code, channels, words=1000, **options):
    return [r.stats.failures for r in gcgpu.sweep(code, channels, words, 1, **options)]


@pytest.fixture
def output(tmp_path):
    return tmp_path / "results.csv"


@pytest.mark.parametrize(
    ("first", "mended", "name"),
    [
        ((CODE, closing_over(0.5)), (CODE, closing_over(0.1)), "Cut"),
        ((rival("paper"), CHANNEL), (rival("exact"), CHANNEL), "Rival"),
        ((rival("paper"), closing_over(0.5)), (rival("paper"), closing_over(0.1)), "Cut"),
    ],
)
def test_other_behaviour_is_refused_and_never_pooled(first, mended, name, output, cli):
    old = failures(*first, output=output)
    before = output.read_bytes()
    with pytest.raises(ValueError, match=f"{name}.* behaved otherwise.*start afresh"):
        failures(*mended, 2000, output=output)
    assert output.read_bytes() == before
    new = failures(*mended, output="new.csv")
    cli(f"combine {output} new.csv -o both.csv")
    assert [r.stats.failures for r in gcgpu.read_results("both.csv")] == old + new
    assert failures(*mended, output="both.csv") == new != old
    axes = gcgpu.plot("both.csv")
    drawn = [line for line in axes.lines if "version" in line.get_label()]
    assert [line.get_ydata()[0] for line in drawn] == [old[0] / 1000, new[0] / 1000]


def accepted(error):
    return ast.literal_eval(str(error.value).rpartition("harmless=")[2])


def test_other_source_is_refused_until_it_is_called_harmless(output):
    @dataclass(frozen=True)
    class Cut(gcgpu.CustomChannel):
        def damage(self, sent, rng):
            return cut(sent, rng, 1 / 2)

    failures(CODE, closing_over(0.5), output=output)
    before = output.read_text()
    with pytest.raises(ValueError, match="another source of Cut") as error:
        failures(CODE, Cut(), 2000, output=output)
    harmless = accepted(error)
    assert failures(CODE, Cut(), 2000, output=output, harmless=harmless) == failures(
        CODE, Cut(), 2000
    )
    assert output.read_text().startswith(before)
    failures(CODE, Cut(), 3000, output=output)
    assert [result.stats.words for result in gcgpu.read_results(output)] == [3000]
    with pytest.raises(ValueError, match="another source of Cut"):  # it covers no later change
        failures(CODE, closing_over(0.5 + 1e-12), 4000, output=output, harmless=harmless)


MODULE = """
import argparse, dataclasses, fractions, functools, types, numpy, gcgpu
{setting}
@dataclasses.dataclass(frozen=True)
class Dropout(gcgpu.CustomChannel):
    def damage(self, sent, rng):
        {action}
        return gcgpu.Words(sent.data, sent.lengths - 20 * (rng.random(len(sent)) < {odds}))
"""


@pytest.fixture
def dropout(tmp_path, monkeypatch):
    """Gives the channel of a module that was written anew, as after an edit."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(value, setting, odds, action="pass"):
        (tmp_path / "my_settings.py").write_text(f"ODDS = {value}\ndef odds(): return {value}\n")
        text = MODULE.format(setting=setting, odds=odds, action=action)
        (tmp_path / "my_campaign.py").write_text(text.replace("VALUE", str(value)))
        forget()
        return importlib.import_module("my_campaign").Dropout()

    def forget():
        linecache.clearcache()
        importlib.invalidate_caches()
        for name in ("my_campaign", "my_settings"):
            sys.modules.pop(name, None)

    yield load
    forget()


@pytest.mark.parametrize(
    "form",
    [
        ("", "VALUE"),
        ("S = {'odds': VALUE}", "S['odds']"),
        ("S = {'odds': VALUE, 'calls': 0}", "S['odds']", "S['calls'] += 1"),
        ("S = [{'a': [VALUE]}]", "S[0]['a'][0]"),
        ("S = argparse.Namespace(odds=VALUE)", "S.odds"),
        ("S = types.MappingProxyType({1: VALUE})", "S[1]"),
        ("class S:\n    table = {'odds': VALUE}", "S.table['odds']"),
        ("class T:\n    def __init__(self, odds): self.odds = odds\nS = T(VALUE)", "S.odds"),
        ("S = fractions.Fraction(VALUE)", "float(S)"),
        ("S = functools.partial(round, number=VALUE)", "S(ndigits=20)"),
        ("ODDS = VALUE", "ODDS", "global ODDS"),
        ("import my_settings", "my_settings.ODDS"),
        ("from my_settings import odds", "odds()"),
    ],
    ids=lambda form: form[0] or form[1],
)
def test_a_changed_rare_event_is_refused_wherever_its_number_stands(dropout, form, output):
    for _ in range(2):
        failures(CODE, dropout(1e-9, *form), 10, output=output)
    with pytest.raises(ValueError, match="another source of Dropout"):
        failures(CODE, dropout(3e-9, *form), 10, output=output)
    failures(CODE, dropout(3e-9, *form), 10, output=(other := output.with_name("other.csv")))
    assert len(gcgpu.read_results(output, other)) == 2


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (("", "0.1"), ("", "(0.1)  # a remark\n        ", '"""Drops."""')),
        (
            ("S = argparse.Namespace(odds=0.1, words=10)", "S.odds"),
            ("S = argparse.Namespace(odds=0.1, words=20)", "S.odds"),
        ),
        (("LOG = []", "0.1", "LOG.append(1)"), ("LOG = [1, 1]", "0.1", "LOG.append(1)")),
        (
            ("MEMO = {}", "0.1", "MEMO[len(sent)] = 1"),
            ("MEMO = {7: 1}", "0.1", "MEMO[len(sent)] = 1"),
        ),
    ],
)
def test_remarks_logs_caches_and_unused_options_are_no_change(dropout, before, after, output):
    before = (*before, '"""Cuts."""')[:3] if before[0] == "" else before
    failures(CODE, dropout(0, *before), 10, output=output)
    failures(CODE, dropout(0, *after), 20, output=output)
    assert [result.stats.words for result in gcgpu.read_results(output)] == [20]


@pytest.mark.parametrize(
    "kind", [closing_over, WithInitVar, Inheriting, lambda chance: Inheriting(lambda: chance)]
)
def test_parts_that_differ_outside_their_fields_get_their_own_counts(kind, output):
    true = [gcgpu.simulate(CODE, kind(chance), 1000, 1).failures for chance in (0.1, 0.9)]
    assert failures(CODE, [kind(0.1), kind(0.9), kind(0.1)], output=output) == true
    assert failures(CODE, kind(0.9), output=output) == true[1:]
    assert [result.stats.failures for result in gcgpu.read_results(output)] == true


def test_a_difference_too_rare_for_the_sample_is_not_passed_over():
    assert len(failures(CODE, [WithInitVar(1e-9), WithInitVar(2e-9)])) == 2
    assert len(failures(CODE, [closing_over(1e-9), closing_over(2e-9)])) == 2


def test_an_argument_survives_a_pickle():
    sent = pickle.loads(pickle.dumps(WithInitVar(0.25)))
    assert gcgpu.sweep(CODE, sent, 1, 1)[0].to_dict()["channel.chance"] == 0.25


def test_a_part_with_randomness_of_its_own_still_resumes(output):
    class Unsteady(gcgpu.CustomChannel):
        def damage(self, sent, rng):
            return cut(sent, np.random.default_rng(random.getrandbits(64)), 0.5)

    assert failures(CODE, Unsteady(), output=output) == failures(CODE, Unsteady(), output=output)


VALUES = [
    *(None, (), (1, (2.5, "=a"), None), (1, 2), math.inf, (-math.inf,), "x" * 200_000),
    *(np.array([[1.5, math.nan]]), np.arange(2), np.arange(1000), np.arange(1000) + 1),
    *(CODE, CHANNEL, Holder(None), Holder(1), (CHANNEL, Holder(())), rival("exact")),
]


def test_a_field_may_hold_more_than_a_number(output, tmp_path):
    channels = list(map(Holder, VALUES))
    results = gcgpu.sweep(CODE, channels, 10, 1, output=output, save_failures=tmp_path / "f.h5")
    stored = gcgpu.read_results(output)
    assert (stored, len(results)) == (results, len(VALUES))
    assert [result.channel.value for result in stored[:7]] == VALUES[:7]
    assert np.array_equal(stored[7].to_dict()["channel.value"], VALUES[7], equal_nan=True)
    before = output.read_bytes()
    gcgpu.sweep(CODE, channels, 10, 1, output=output, progress=True)
    assert output.read_bytes() == before
    for row in csv.DictReader(line for line in before.decode().splitlines() if len(line) < 10**5):
        json.loads(row["parameters"], parse_constant=pytest.fail)
    assert csv.field_size_limit() == 2**17


def test_any_other_field_is_refused():
    with pytest.raises(TypeError, match=r"Holder\.value=.*must be"):
        failures(CODE, Holder({1, 2}))


OUR_NAMES = [name for name in dir(gcgpu.Code) if name[0] != "_"]


@pytest.mark.parametrize("name", sorted(set(OUR_NAMES) - {"k", "encode", "decode"}))
def test_a_field_may_have_any_of_our_names(name, output):
    methods = dict.fromkeys(("encode_words", "decode_words"), lambda self, words: words)
    fields = [("k", int), (name, int), ("last", int)]
    kind = make_dataclass("Mine", fields, bases=(gcgpu.CustomCode,), namespace=methods, frozen=True)
    (result,) = gcgpu.sweep(kind(64, 64, 0), gcgpu.BurstChannel(0), 10, 1, output=output)
    assert (result.to_dict()[f"code.{name}"], result.to_dict()["rate"]) == (64, 1)
    assert getattr(gcgpu.read_results(output)[0].code, name) == 64


def resumed(point, output):
    """The source of version 4 depends on the version of Python, which was 3.11 for the sample."""
    try:
        return failures(*point, 2000, output=output)
    except ValueError as error:
        if sys.version_info < (3, 12):
            raise
        harmless = ast.literal_eval(str(error).rpartition("harmless=")[2])
        return failures(*point, 2000, output=output, harmless=harmless)


def test_results_of_version_4_open_and_resume(output):
    """The stored behaviours also show that the sample has not changed."""
    stored = gcgpu.read_results(DATA / "results-v4.csv")
    assert stored[0].channel.value == (1, None, math.inf)
    assert stored[2].stats.details["candidates"] >= 2 * stored[2].stats.failures > 0
    output.write_bytes((DATA / "results-v4.csv").read_bytes())
    for point in (CODE, Holder((1, None, math.inf))), (rival("paper"), CHANNEL):
        assert resumed(point, output) == failures(*point, 2000)
    assert [result.stats.words for result in gcgpu.read_results(output)] == [2000, 2000, 1000]


def test_a_row_of_version_3_with_infinity_still_reads(output):
    output.write_bytes((DATA / "results-v3-infinity.csv").read_bytes())
    assert gcgpu.read_results(output)[0].channel == Holder(math.inf)
    failures(CODE, Holder(math.inf), 30, output=output)
    assert [result.stats.words for result in gcgpu.read_results(output)] == [30]
    assert output.read_text().count("\n") == 3
