"""`restore` on reads as a sequencer gives them: noisy, flanked, mixed or hopeless."""

import gzip
import hashlib
import re
import subprocess
from pathlib import Path

import edlib
import numpy as np
import pytest
from helpers import COMMAND, files_limited_to

import gcgpu
from gcgpu import Words
from gcgpu._backends.cpu import CpuBackend
from gcgpu._model.cases import most_cases
from gcgpu._pools.flanks import Flank, between
from gcgpu._pools.grouping import PASSES, Grouping

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CONTENT, OTHER, THIRD = (np.random.default_rng(seed).bytes(1500) for seed in (1, 2, 3))
FORWARD, REVERSE = "ACACGACGCTCTTCCGATCT", "AGACGTGTGCTCTTCCGATCT"
RNG = np.random.default_rng(1)


def turned(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def noise(least, most=None):
    return "".join(RNG.choice(list("ACGT"), RNG.integers(least, (most or least) + 1)))


def sequenced(content=CONTENT, copies=8, rate=0.01, wrap=str, **options):
    strands = [wrap(own) for own in gcgpu.store(content, **options).to_dna() * copies]
    channel = gcgpu.RandomEditChannel(0.45 * rate, 0.02 * rate, 0.53 * rate, alphabet="dna")
    reads = channel.transmit(Words.from_dna(strands), 1)
    reads = reads[np.random.default_rng(1).permutation(len(reads))]
    return Words.concatenate([reads[::2], reads[1::2].reverse_complement()])


@pytest.fixture(autouse=True)
def _same_noise():
    RNG.bit_generator.state = np.random.default_rng(1).bit_generator.state


@pytest.mark.parametrize(
    ("copies", "rate", "options"),
    [(30, 0.18, {"spare": 0.02}), (30, 0.25, {"spare": 1}), (3, 0.04, {}), (8, 0.1, {"bases": 60})],
)
def test_reads_that_cannot_be_decoded_alone_are_grouped(copies, rate, options):
    said = []
    assert (
        gcgpu.restore(sequenced(CONTENT, copies, rate, **options), progress=said.append) == CONTENT
    )
    found, total, needed = map(
        int, re.search(r"(\d+) found of (\d+), (\d+) needed", said[-1]).groups()
    )
    assert needed <= found <= total
    assert float(re.search(r"edit rate: (.*)%", said[-1])[1]) == pytest.approx(100 * rate, rel=0.15)


def test_groups_are_the_reads_of_one_strand_and_of_one_direction():
    sources, is_turned = np.arange(1200) % 60, np.arange(1200) % 7 < 3
    strands = Words.random(60, 300, 1)[sources].to_dna()
    strands = [turned(own) if turn else own for own, turn in zip(strands, is_turned, strict=True)]
    channel = gcgpu.RandomEditChannel(0.05, 0.05, 0.05, alphabet="dna")
    grouping = Grouping(channel.transmit(Words.from_dna(strands), 1), 2, lambda: None)
    for way in PASSES:
        grouping.join(way)
    groups = list(grouping.groups())
    assert sorted(sorted(sources[rows]) for rows in groups) == [[at] * 20 for at in range(60)]
    for reads in grouping.spelled(groups):
        assert max(edlib.align(reads[0], read)["editDistance"] for read in reads) < 65


def test_a_flank_ends_where_edlib_finds_it():
    channel = gcgpu.EditChannel(1, 1, windows=2, alphabet="dna")
    primers = channel.transmit(Words.from_dna([FORWARD] * 300), 1).to_dna()
    reads = [noise(30) + primer + noise(80) for primer in primers]
    flank = Flank(bytes(map("ACGT".index, FORWARD)), 50)
    rows, parts = between([flank], Words.from_dna(reads), 2)
    close = 0
    for row, part in zip(rows, parts.to_dna(), strict=True):
        ends = [end + 1 for _, end in edlib.align(FORWARD, reads[row], mode="HW")["locations"]]
        close += part in [reads[row][end:] for end in ends]
    assert close >= 290  # a few have a chance match in the other direction


FLANKED = {
    "primers": lambda s: FORWARD + s + turned(REVERSE),
    "one primer": lambda s: s + turned(REVERSE),
    "adapter, then junk": lambda s: (s + turned(REVERSE) + noise(120))[:280],
    "adapter, then G": lambda s: (noise(8) + FORWARD + s + turned(REVERSE) + "G" * 99)[:280],
    "ragged primers": lambda s: FORWARD[RNG.integers(20) :] + s + REVERSE[: RNG.integers(20)],
    "ragged ends": lambda s: noise(0, 12) + s + noise(0, 12),
    "a random tag": lambda s: FORWARD + noise(8) + s,
    "a few tags": lambda s: FORWARD + RNG.choice(["ACGTTGCA", "GGATCCTA"]) + s + turned(REVERSE),
    "an A left over": lambda s: "A" + s,
    "two left over at each end": lambda s: "AA" + s + "TC",
    "two cut off at each end": lambda s: s[2:-2],
    "moved by one": lambda s: s[1:] + "GG",
}


@pytest.mark.parametrize("rate", [0.002, 0.06])
@pytest.mark.parametrize("kind", FLANKED)
def test_the_strand_is_found_in_its_read(kind, rate):
    assert gcgpu.restore(sequenced(rate=rate, wrap=FLANKED[kind])) == CONTENT


@pytest.mark.parametrize("bases", [60, 150, 300])
def test_what_few_strands_share_by_chance_is_no_primer(bases):
    for size in range(8):
        assert (
            gcgpu.restore([gcgpu.store(CONTENT[:size], bases=bases, spare=0)] * 20)
            == CONTENT[:size]
        )


def test_joined_strands_are_found():
    strands = gcgpu.store(CONTENT, bases=110).to_dna()
    assert gcgpu.restore(a + b for a, b in RNG.choice(strands, (600, 2))) == CONTENT


def test_primers_are_added_and_a_folder_is_read(cli):
    Path("file").write_bytes(CONTENT)
    assert "41 of primers" in cli(f"store file --primers {FORWARD},{REVERSE.lower()} -o s.txt").err
    strands = [FORWARD + own + turned(REVERSE) for own in gcgpu.store(CONTENT).to_dna()]
    assert Path("s.txt").read_text().split() == strands
    assert gcgpu.store(CONTENT, primers=(FORWARD, REVERSE)).to_dna() == strands
    assert "two" in cli("store file --primers ACGT", status=2).err
    Path("data/pass").mkdir(parents=True)
    assert "no files of reads" in cli("restore data", status=2).err
    Path("data/a.txt").write_text("\n".join(strands[::2]))
    records = "".join(f"@r\n{own}\n+\n{'I' * len(own)}\n" for own in strands[1::2])
    Path("data/pass/b.fastq.gz").write_bytes(gzip.compress(records.encode()))
    Path("data/summary.txt").write_text("run\treads\n7\t12\n")
    assert "reads used" in cli("restore data -o copy").err
    assert Path("copy").read_bytes() == gcgpu.restore("data") == CONTENT


@pytest.mark.parametrize("bases", [110, 149, 150])
def test_each_pool_is_named_and_can_be_picked(bases):
    reads = [sequenced(OTHER, 6, bases=bases), sequenced(CONTENT, 14), sequenced(THIRD, 4, 0)]
    with pytest.warns(UserWarning, match="3 pools") as caught:
        assert gcgpu.restore(reads) == CONTENT
    lines = re.findall(r"\((\w+)\): 1,500 bytes, (\d+)%", str(caught[0].message))
    for (name, share), own, content in zip(lines, (1, 0, 2), (CONTENT, OTHER, THIRD), strict=True):
        assert name == hashlib.sha256(content).hexdigest()[:8]
        assert int(share) == pytest.approx(100 * len(reads[own]) / sum(map(len, reads)), abs=2)
    assert (gcgpu.restore(reads, pool=2), gcgpu.restore(reads, pool=lines[2][0])) == (OTHER, THIRD)
    with pytest.raises(ValueError, match="no pool 4; the reads are of 3"):
        gcgpu.restore(reads, pool=4)


@pytest.mark.parametrize("bases", [110, 150])
def test_a_majority_that_only_groups_can_read_wins(bases):
    reads = [sequenced(OTHER, 5, 0, bases=bases), sequenced(CONTENT, 15, 0.14)]
    with pytest.warns(UserWarning, match="2 pools"):
        assert gcgpu.restore(reads) == CONTENT


def test_a_pool_without_its_header_is_mentioned():
    headless = gcgpu.store(OTHER * 20)[1:30]
    with pytest.warns(UserWarning, match="another pool"):
        assert gcgpu.restore([gcgpu.store(CONTENT), headless]) == CONTENT


def test_failures_name_their_cause():
    strands = gcgpu.store(CONTENT, bases=200).to_dna() * 3
    joined = ["".join(own) for own in RNG.choice(strands, (100, 3))]
    for reads, cause in (
        ([own[:150] for own in [*strands, *map(turned, strands)]], "merge each pair"),
        (joined, "joined"),
        (sequenced(copies=5, rate=0.4), "too much damage"),
        (sequenced(copies=3, rate=0.12), "too much damage"),
        (["ACGT"], "45 to"),
        ([], "no reads"),
    ):
        with pytest.raises(ValueError, match=cause):
            gcgpu.restore(reads)


@pytest.mark.parametrize(("copies", "rate"), [(10, 0.4), (2, 0.1), (1, 0.05)])
def test_hopeless_reads_get_little_work(copies, rate, monkeypatch):
    decode, cases = CpuBackend.decode, []

    def counted(self, shape, words, *rest):
        cases.append(len(words) * most_cases(shape))
        return decode(self, shape, words, *rest)

    monkeypatch.setattr(CpuBackend, "decode", counted)
    with pytest.raises(ValueError, match="damage"):
        gcgpu.restore(sequenced(CONTENT * 7, copies, rate), backend="cpu")
    assert sum(cases) < 3e9  # which is 60 reads at z = 5, of either strand


def test_single_reads_with_five_edits_are_still_decoded():
    strands = gcgpu.store(CONTENT[:100], bases=60, spare=0.5)
    reads = gcgpu.EditChannel(1, 1, windows=5, alphabet="dna").transmit(strands, 1)
    assert gcgpu.restore(reads) == CONTENT[:100]


def test_time_and_room_run_out_with_a_message(cli, tmp_path):
    gcgpu.write_words("r.fa", sequenced(copies=30, rate=0.2))
    assert "gave up after" in cli("restore r.fa --max-seconds 1e-6", status=2).err
    done = subprocess.run(
        [*COMMAND, "restore", "r.fa"],
        capture_output=True,
        text=True,
        timeout=120,
        **files_limited_to(20_000),
    )
    assert done.returncode == 2
    assert "TMPDIR" in done.stderr
