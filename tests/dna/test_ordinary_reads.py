"""Reads as people have them, and what is said when they do not decode."""

import bz2
import gzip
import lzma
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from helpers import read_strings
from xopen import xopen

import gcgpu
from gcgpu import Status, Words

CODE, FLAGS = gcgpu.EditCode(172, 8, 2, 6), "--code edit -k 172 -w 8 --windows 2"
MESSAGES = Words.random(20, CODE.k, 1)
STRANDS = CODE.encode(MESSAGES).to_dna()
FASTA = "".join(f">r{n}\n{strand}\n" for n, strand in enumerate(STRANDS))


def bam():
    data = b"BAM\1" + struct.pack("<ii", 0, 0)
    for strand in STRANDS:
        nibbles = ["=ACMGRSVTWYHKDBN".index(base) for base in strand]
        bases = bytes(16 * a + b for a, b in zip(nibbles[::2], nibbles[1::2], strict=True))
        body = struct.pack("<iiBBHHHiiii", -1, -1, 2, 0, 4680, 0, 4, len(strand), -1, -1, 0)
        body += b"r\0" + bases + bytes([30]) * len(strand)
        data += struct.pack("<i", len(body)) + body
    return gzip.compress(data)


FORMS = {
    "plain": "\n".join(STRANDS),
    "clusters": "".join(f"=======\n{strand}\n" for strand in STRANDS),
    "rna": FASTA.replace("T", "U"),
    "iupac": FASTA.replace("A", "R", 1),
    "title": "Run 7, lane 2\n" + FASTA,
    "plus": "".join(f"@r\n{strand}\n+other text\n{'I' * 110}\n" for strand in STRANDS),
    "wrapped": "".join(f"@r\n{strand}\n+\n{'@' * 60}\n{'@' * 50}\n" for strand in STRANDS),
    "xz": lzma.compress(FASTA.encode()),
    "bzip2": bz2.compress(FASTA.encode()),
    "bam": bam(),
}


@pytest.mark.parametrize("form", [*FORMS, "zstd"])
def test_each_form_of_reads_decodes(form, cli):
    if form == "zstd":
        with xopen("reads", "w", format="zst") as file:
            file.write(FASTA)
    else:
        content = FORMS[form]
        Path("reads").write_bytes(content if isinstance(content, bytes) else content.encode())
    cli(f"decode {FLAGS} reads -o out.txt")
    assert read_strings("out.txt") == MESSAGES.to_strings()


def test_an_empty_sample_among_several(cli):
    Path("a.fasta").write_text(FASTA)
    Path("b.fastq.gz").write_bytes(gzip.compress(b""))
    assert "words: 20" in cli(f"decode {FLAGS} a.fasta b.fastq.gz -o out").err


def test_unknown_bases_beyond_the_code_fail(cli):
    assert CODE.decode(Words.from_dna("N" * 110)).status.tolist() == [Status.NO_MATCH]
    Path("r.fasta").write_text(f">n\n{'N' * 110}\n>one\nN{STRANDS[0][1:]}\n")
    cli(f"decode {FLAGS} r.fasta -o out.txt")
    assert Path("out.txt").read_text().split() == ["no-match", MESSAGES.to_strings()[0]]


@pytest.mark.parametrize(
    ("reads", "hint"),
    [
        (
            STRANDS[:10] + Words.from_dna(STRANDS[10:]).reverse_complement().to_dna(),
            "--both-strands",
        ),
        (["ACACGACGCTCTTCCGATCT" + strand for strand in STRANDS], "primers"),
    ],
)
def test_hints_name_the_cause(reads, hint, cli):
    Path("r.txt").write_text("\n".join(reads))
    assert hint in cli(f"decode {FLAGS} r.txt -o out.txt").err


def test_a_name_cannot_steer_the_terminal(cli):
    Path("r.fasta").write_text(">a\x1b[2Jb\nACGTACGT!\n")
    assert "\x1b" not in cli(f"decode {FLAGS} r.fasta", status=2).err


def test_an_unrelated_file_is_not_overwritten(cli):
    Path("d").mkdir()
    Path("d/r.fasta").write_text("kept")
    for name in "rs":
        Path(f"d/{name}.fastq").write_text(FORMS["plus"])
    cli(f"decode {FLAGS} d/r.fastq d/s.fastq -o d", status=2)
    assert Path("d/r.fasta").read_text() == "kept"


def test_corrupt_plays_a_sequencer(cli):
    code, messages = gcgpu.EditCode(60, z=2, c=6, alphabet="dna"), Words.random(500, 60, 1)
    gcgpu.write_words("s.fasta", code.encode(messages))
    line = "corrupt s.fasta --alphabet dna --edits 1 --copies 4 --either-strand --shuffle --seed"
    Path("r.fasta").write_text(cli(f"{line} 1").out)
    assert cli(f"{line} 1").out == Path("r.fasta").read_text() != cli(f"{line} 2").out
    text = cli("decode r.fasta --alphabet dna -k 60 --windows 2 -c 6 --both-strands").out
    names = [line[1:].split() for line in text.splitlines() if line.startswith(">")]
    sources = np.array([int(name[0]) - 1 for name in names])
    assert Words.from_dna(text.splitlines()[1::2]) == messages[sources]
    assert 0.4 < np.mean([len(name) > 1 for name in names]) < 0.6
    assert abs(np.corrcoef(sources, np.arange(len(sources)))[0, 1]) < 0.1
    counts = np.bincount(np.minimum(np.bincount(sources, minlength=500), 9))
    chances = np.r_[scipy.stats.poisson(4).pmf(range(9)), scipy.stats.poisson(4).sf(8)]
    assert scipy.stats.chisquare(counts, 500 * chances).pvalue > 1e-3


def test_an_odd_length_points_to_the_alphabet(cli):
    Path("s.fasta").write_text(FASTA)
    assert "--alphabet dna" in cli("corrupt s.fasta -w 4 --deletions 1", status=2).err


def test_a_sequence_object_is_one_word():
    class Seq:
        def __str__(self):
            return "ACGT"

        def __len__(self):
            return 4

        def __iter__(self):
            return iter("ACGT")

    assert Words.from_dna(Seq()).to_strings() == ["00011011"]


def test_bytes_of_a_failed_word_warn():
    with pytest.warns(UserWarning, match="empty"):
        CODE.decode(Words.from_dna([STRANDS[0], "ACGT"])).messages.to_bytes()
