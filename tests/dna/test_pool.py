"""Files through DNA and back."""

import itertools
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, DATA

import gcgpu
from gcgpu import Words
from gcgpu._pools.header import Header
from gcgpu._pools.outer import OuterCode
from gcgpu._pools.storing import pool_for
from gcgpu._pools.strands import rows_of, seal, strand_code, unseal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LETTER = b"To whoever reads this: the format is in docs/pool-format.md.\n" * 3
CONTENT = np.random.default_rng(1).bytes(3000)
NOISE = gcgpu.RandomEditChannel(0.005, 0.005, 0.005, alphabet="dna")


def sequenced(strands, copies, seed=1):
    rng = np.random.default_rng(seed)
    reads = NOISE.transmit(strands[rng.integers(len(strands), size=copies * len(strands))], seed)
    return [reads[::2], reads[1::2].reverse_complement()]


def test_the_sample_pool_opens_and_is_what_store_gives():
    assert gcgpu.restore(DATA / "pool-v1.fasta") == LETTER
    assert Words.concatenate(gcgpu.read_words(DATA / "pool-v1.fasta")) == gcgpu.store(
        LETTER, bases=110
    )


def test_the_specification_suffices():
    decode = runpy.run_path(str(Path(__file__).with_name("stranger.py")))["decode"]
    assert decode((DATA / "pool-v1.fasta").read_text().splitlines()[1::2]) == LETTER
    assert decode(gcgpu.store(LETTER, bases=61, spare=0.1).to_dna()) == LETTER


@pytest.mark.parametrize("size", [0, 1, 1000])
@pytest.mark.parametrize("bases", [60, 61, 62, 63, 110, 151, 300])
def test_any_size_and_length_comes_back(size, bases):
    strands = gcgpu.store(CONTENT[:size], bases=bases)
    assert set(strands.lengths) == {2 * bases}
    assert gcgpu.restore(strands.to_dna()[::-1]) == CONTENT[:size]


@pytest.mark.parametrize("name", ["cpu", "cuda", "reference"])
def test_every_backend(name, request):
    backend = request.getfixturevalue("cuda") if name == "cuda" else name
    strands = gcgpu.store(b"ab", bases=100, spare=0, backend=backend)
    assert strands == gcgpu.store(b"ab", bases=100, spare=0, backend="cpu")
    reads = gcgpu.EditChannel(1, 1, alphabet="dna").transmit(strands, 1)
    assert gcgpu.restore(reads, backend=backend) == b"ab"


@pytest.mark.parametrize("bases", [110, 150])
def test_junk_and_a_minority_pool_do_no_harm(bases):
    junk = [Words.random(300, 2 * size, 5) for size in (20, 110, 149, 400)]
    other = sequenced(gcgpu.store(LETTER, bases=bases), 25)
    reads = [*other, *junk, *["A" * 110] * 3000, *sequenced(gcgpu.store(CONTENT, bases=110), 8)]
    with pytest.warns(UserWarning, match="2 pools"):
        assert gcgpu.restore(reads) == CONTENT


@pytest.mark.parametrize("bases", [100, 110])
def test_a_minority_does_not_win_by_being_easier_to_read(bases):
    strands, other = gcgpu.store(CONTENT, bases=110), gcgpu.store(LETTER, bases=bases)
    channel = gcgpu.EditChannel(1, 1, windows=3, alphabet="dna")
    reads = channel.transmit(Words.concatenate([strands] * 3), 1)
    with pytest.warns(UserWarning, match="2 pools"):
        assert gcgpu.restore([reads, *[other] * 4]) == CONTENT


def test_the_length_is_found_though_reads_are_much_shorter():
    channel = gcgpu.RandomEditChannel(0.03, 0, 0.02, alphabet="dna")
    reads = channel.transmit(Words.concatenate([gcgpu.store(CONTENT)] * 40), 1)
    assert gcgpu.restore(reads[: len(reads) // 3]) == CONTENT


def test_a_minority_is_not_given_in_place_of_a_broken_majority():
    with pytest.raises(
        ValueError, match=r"hold \d+ of the pool's 124 strands, and the file needs 103"
    ):
        gcgpu.restore([gcgpu.store(CONTENT)[:90], gcgpu.store(LETTER)])


@pytest.mark.parametrize("wrong_share", [0, 0.3, 1])
def test_lost_plus_twice_wrong_may_fill_each_block(wrong_share):
    content, code = CONTENT * 15, strand_code(80)
    header, strands = pool_for(content, 80, 0.1, "cpu", None)
    outer, rng = header.outer, np.random.default_rng(1)
    assert outer.blocks == 2
    own = rows_of(strands.data, code.k), header.key, outer.payload_bits, code.k, outer.strands
    indices, payloads = unseal(*own)
    payloads = payloads[np.unique(indices, return_index=True)[1]]
    wrong = int(wrong_share * outer.spare_rows / 2)

    def reads(lost):
        planted, kept = payloads.copy(), np.ones(outer.strands, bool)
        for block in range(outer.blocks):
            struck = rng.permutation(np.arange(block, outer.strands, outer.blocks))
            # One bit each, so that no column shows all the wrong strands.
            planted[struck[:wrong], 0] ^= np.uint64(1) << rng.integers(
                64, size=wrong, dtype=np.uint64
            )
            kept[struck[wrong : wrong + lost]] = False
        messages = seal(planted[kept], np.flatnonzero(kept), header.key, outer.payload_bits, code.k)
        return [code.encode(messages), code.encode(header.messages(80, 0.1))]

    assert gcgpu.restore(reads(outer.spare_rows - 2 * wrong)) == content
    with pytest.raises(ValueError, match="add more reads"):
        gcgpu.restore(reads(outer.spare_rows - wrong + 1))


def test_a_wrong_digest_gives_no_file(monkeypatch):
    for_file = Header.for_file
    monkeypatch.setattr(Header, "for_file", lambda *own: for_file(*own)._replace(sha256=bytes(32)))
    with pytest.raises(ValueError, match="wrong"):
        gcgpu.restore(gcgpu.store(LETTER))


def test_a_header_is_not_trusted_with_memory():
    header = Header(2**39, OuterCode(2**28, 2000, 400, 16, 12), bytes(32))
    with pytest.raises(ValueError, match="needs 536,870,912,000"):
        gcgpu.restore(strand_code(150).encode(header.messages(150, 0.2)))


def test_zeros_and_text_look_like_random_bytes():
    def looks(content):
        strands = gcgpu.store(content).to_dna()
        runs = [max(len(list(run)) for _, run in itertools.groupby(strand)) for strand in strands]
        return np.mean([np.isin(list(own), ["G", "C"]) for own in strands]), np.mean(runs)

    for content in (bytes(30_000), LETTER * 170):
        assert looks(content) == pytest.approx(
            looks(np.random.default_rng(1).bytes(30_000)), rel=0.03
        )


def test_a_failure_writes_nothing(cli):
    Path("r.txt").write_text("\n".join(gcgpu.store(CONTENT)[:90].to_dna()))
    assert "add more reads" in cli("restore r.txt -o out", status=2).err
    assert not Path("out").exists()


def test_commands_with_files_and_pipes(cli):
    Path("file").write_bytes(CONTENT)
    assert "survives the loss of 16.9%" in cli("store file -o s.txt").err
    assert Path("s.txt").read_text().split() == gcgpu.store(CONTENT).to_dna()
    cli(
        "corrupt s.txt --alphabet dna --p-edit 0.02 --copies 6 --either-strand --shuffle -o r.fa.gz"
    )
    cli("restore r.fa.gz -o copy")
    assert Path("copy").read_bytes() == CONTENT
    fasta = subprocess.run([*COMMAND, "store"], input=CONTENT, capture_output=True).stdout
    assert subprocess.run([*COMMAND, "restore"], input=fasta, capture_output=True).stdout == CONTENT


@pytest.mark.parametrize(
    "options", [{"bases": 59}, {"bases": 301}, {"spare": -1}, {"spare": np.nan}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        gcgpu.store(b"", **options)
