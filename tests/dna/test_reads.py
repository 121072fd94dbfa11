"""DNA: strings of bases, FASTA and FASTQ."""

import gzip
import re
import textwrap
from pathlib import Path

import dnaio
import pytest
from helpers import read_strings

import gcgpu
from gcgpu import EditCode, Words

CODE, FLAGS = EditCode(172, 8, 2), "--code edit -k 172 -w 8 --windows 2"
MESSAGES = Words.random(3, CODE.k, 1)
STRANDS = CODE.encode(MESSAGES).to_dna()
NAMES = ["first run=7", "zweite Lösung", "@third >"]
DAMAGED = [
    STRANDS[0][:9] + STRANDS[0][10:],
    STRANDS[1][:50],
    STRANDS[2][:70] + "GT" + STRANDS[2][70:],
]

pytestmark = pytest.mark.usefixtures("cli")


def wrapped(text, width):
    return "\n".join(textwrap.wrap(text, width))


def fasta(width=999):
    return "".join(f">{n}\n{wrapped(s, width)}\n" for n, s in zip(NAMES, DAMAGED, strict=True))


def fastq(width=999):
    records = zip(NAMES, DAMAGED, "@+0", strict=True)
    return "".join(
        f"@{n}\n{wrapped(s, width)}\n+\n{wrapped(q * len(s), width)}\n" for n, s, q in records
    )


def test_bases_are_pairs_of_bits():
    assert Words.from_dna(["ACGT", "", b"tgcaT"]).to_strings() == ["00011011", "", "1110010011"]
    assert Words.from_strings(["00011011", "", "1110010011"]).to_dna() == ["ACGT", "", "TGCAT"]
    assert Words.from_dna([]).to_dna() == []
    assert Words.from_dna(MESSAGES[::2].to_dna()) == MESSAGES[::2]
    with pytest.warns(UserWarning, match="2 bases N"):
        assert Words.from_dna("CNn").to_dna() == ["CAA"]
    with pytest.raises(ValueError, match="word 1 has 'X' after 2 bases"):
        Words.from_dna(["A", "ACX"])
    with pytest.raises(ValueError, match="word 1 has 3 bits, an odd number"):
        Words.from_strings(["00", "011"]).to_dna()
    with pytest.raises(ValueError, match="from_dna"):
        CODE.decode(STRANDS)


@pytest.mark.parametrize("make", [fasta, fastq])
@pytest.mark.parametrize("width", [999, 60, 7])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: re.sub("(?m)^[ACGT]+$", lambda line: line[0].lower() + " ", text).encode(),
        lambda text: f"\n{text}\n\n".encode(),
        lambda text: text.rstrip().encode(),
    ],
)
def test_reads_keep_their_names_and_failures_are_marked(cli, monkeypatch, make, width, save):
    monkeypatch.setattr("gcgpu._formats.text.blocks.BLOCK_BYTES", 50 if width == 7 else 2**20)
    Path("reads").write_bytes(save(make(width)))
    first, _, third = MESSAGES.to_dna()
    expected = f">{NAMES[0]}\n{first}\n>{NAMES[1]} gcgpu:bad-length\n\n>{NAMES[2]}\n{third}\n"
    assert cli(f"decode reads {FLAGS}").out == expected


def test_from_messages_to_fasta_and_back(cli):
    gcgpu.write_words("messages.txt", MESSAGES)
    cli(f"encode messages.txt {FLAGS} -o sent.fa.gz")
    with dnaio.open("sent.fa.gz") as reads:
        assert [(read.name, read.sequence) for read in reads] == list(
            zip("123", STRANDS, strict=True)
        )
    cli("corrupt sent.fa.gz -w 8 --edits 3 --mix 0:0:1 -o got.fasta")
    assert read_strings("got.fasta") != read_strings("sent.fa.gz")
    with pytest.warns(UserWarning, match="only FASTA holds the names"):
        cli(f"decode got.fasta {FLAGS} -o back.txt")
    assert read_strings("back.txt") == MESSAGES.to_strings()


def test_the_other_commands_read_them(cli):
    Path("a.fq").write_text(fastq())
    Path("b.txt").write_text(fasta().replace("\nA", "\nN", 1).replace("AA", "NN", 1))
    assert "bases N were read as A" in cli(f"decode a.fq b.txt {FLAGS} -o out").err
    assert Path("out/a.fasta").read_text() == Path("out/b.fasta").read_text()
    assert "2 ok, 1 bad-length" in cli("info out/a.fasta").out
    assert cli(f"explain a.fq {FLAGS} --word 2").out.startswith(f"Word 2: {NAMES[1]}\n")


@pytest.mark.parametrize("title", ["", ">my words\n", "@ run one\n"])
@pytest.mark.filterwarnings("ignore:.*skipped the title")
def test_bits_under_such_a_name_still_read(title):
    Path("old.fasta").write_text(f"{title}0110\n111\n")
    assert read_strings("old.fasta") == ["0110", "111"]


@pytest.mark.parametrize(
    ("k", "flags"),
    [(128, "--code edit -c 3"), (129, "--code edit"), (1024, ""), (1025, "-w 9 --ell 12")],
)
def test_an_odd_code_is_refused_with_a_k_that_would_do(cli, k, flags):
    flags += " --words 2 --deletions 0"
    error = cli(f"generate -k {k} {flags} -o a.fasta", 2).err
    assert not Path("a.fasta").exists()
    cli(f"generate -k {re.search(r'k=([0-9]+) would do', error)[1]} {flags} -o a.fasta")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (">a\nACGT\n>b\nAC-T\n", r"read 2 \(b\) has '-' after 2 bases"),
        ("@a\nACGT\n+\nIIII\n@b\nACGT\n+\nII", "read 2 is not valid FASTQ"),
        ("@a\nACGT\n+\nIIII\n@b\nAC", "read 2 is not valid FASTQ"),
        ("@a\nACGT\n+\nIIII\nACGT\n", "read 2 is not valid FASTQ"),
    ],
)
def test_damaged_reads_are_named(text, complaint):
    Path("bad").write_text(text)
    with pytest.raises(ValueError, match=complaint):
        read_strings("bad")


def test_a_word_of_odd_length_is_named(cli):
    Path("a.fa").write_text(fasta())
    error = cli("corrupt a.fa -w 8 --deletions 1 -o b.fa", 2).err
    assert "word 1 (first run=7) has 217 bits, an odd number" in error
    assert not Path("b.fa").exists()
