"""Reads in joined archives, in SAM and BAM, and in tables: all of them, or the reason why not."""

import bz2
import gzip
import importlib
import lzma
import struct
import sys
import warnings
import zlib
from pathlib import Path

import pytest

import gcgpu
from gcgpu import Words

zstd = importlib.import_module(
    "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
)
STRANDS = Words.random(30, 120, 1).to_dna()
PARTS = ["".join(f">r\n{s}\n" for s in STRANDS[at : at + 10]).encode() for at in (0, 10, 20)]


@pytest.fixture
def read(tmp_path):
    def strands_of(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Words.concatenate(gcgpu.read_words(tmp_path / name)).to_dna()

    return strands_of


@pytest.mark.parametrize("library", [gzip, lzma, bz2, zstd], ids=lambda library: library.__name__)
def test_every_stream_of_a_joined_file_counts(read, library, monkeypatch):
    monkeypatch.setattr("gcgpu._formats.text.compression.BLOCK_BYTES", 100)
    first, second, third = map(library.compress, PARTS)
    for padding in (b"", bytes(4)):
        assert read("a", padding.join([first, second, third, b""])) == STRANDS
    for damaged in (b"?" + second[1:] + third, second[:-3], second[:3], second + b"junk"):
        with pytest.raises(ValueError, match="truncated or corrupted"):
            read("a", first + damaged)


def test_zstd_may_have_a_long_window(read):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 29})
    assert read("a.zst", packer.compress(b"".join(PARTS)) + packer.flush()) == STRANDS


def bgzf(data):
    body = zlib.compress(data, wbits=-15)
    head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
    return head + body + struct.pack("<II", zlib.crc32(data), len(data))


def bam(flags=4, strands=STRANDS):
    data = b"BAM\1" + struct.pack("<i", 3) + b"@CO" + struct.pack("<ii2si", 1, 2, b"x", 9)
    for strand in strands:
        record = struct.pack(
            "<iiBBHHHIiii2s", -1, -1, 2, 0, 0, 0, flags, len(strand), -1, -1, 0, b"r"
        )
        digits = strand.translate(str.maketrans("ACGT", "1248")) + "0" * (len(strand) % 2)
        record += bytes.fromhex(digits) + b"\x1e" * len(strand) + b"RGZa\0"
        data += struct.pack("<I", len(record)) + record
    return data


@pytest.mark.parametrize("flags", [4, 516, 1028])
def test_bam_and_sam_keep_reads_that_are_failed_or_duplicate(read, flags):
    rows = "".join(
        f"0\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{s}\t{'F' * len(s)}\tRG:Z:a\n" for s in STRANDS
    )
    with warnings.catch_warnings(action="error"):
        assert read("a.bam", bgzf(bam(flags, [*STRANDS, "ACG", ""])) + bgzf(b""))[-3:] == [
            *(STRANDS[-1], "ACG", "")
        ]
        assert read("a.sam", rows) == read("b", f"@HD\tVN:1.6\n@CO\tACGT\n{rows}") == STRANDS
    with pytest.raises(ValueError, match="read 30 is not valid SAM"):
        read("a.sam", rows[:-20])


def sam_line(name="r", flags=4, bases="AACCCGT", cigar="*"):
    return f"{name}\t{flags}\t*\t0\t0\t{cigar}\t*\t0\t0\t{bases}\t*\n"


@pytest.mark.parametrize(
    ("flags", "reads"),
    [
        *((flags, ["AACCCGT"]) for flags in (0, 4, 4 | 0x40, 4 | 8, 4 | 0x100, 77, 0x604)),
        *((flags, ["ACGGGTT"]) for flags in (0x10, 4 | 0x10)),
        *((flags, []) for flags in (0x100, 0x810)),
    ],
)
def test_each_read_of_sam_and_bam_comes_once_as_it_was_sequenced(read, flags, reads):
    assert read("a", sam_line(flags=flags, cigar="*" if flags & 4 else "3M1I3M")) == reads
    assert read("a", bam(flags, strands=["AACCCGT"])) == reads


@pytest.mark.parametrize("name", ["#1", ";2", "=", ">r", "0110", '"r', "CRAM"])
def test_any_name_may_start_a_sam_file(read, name):
    assert read("a", sam_line(name, bases="CCCC") + sam_line("#4")) == ["CCCC", "AACCCGT"]


@pytest.mark.parametrize("magic", range(0x184D2A50, 0x184D2A60))
def test_zstd_frames_that_are_to_be_skipped(read, magic):
    skipped = struct.pack("<II", magic, 5) + b"hello"
    assert read("a", skipped.join([b"", *map(zstd.compress, PARTS), b""])) == STRANDS


def test_the_end_of_a_small_frame_copies_little(read, monkeypatch):
    copied, real = [], zstd.ZstdDecompressor

    class Watched:
        def __init__(self, **options):
            self.inner = real(**options)

        def __getattr__(self, name):
            copied.extend([len(self.inner.unused_data)] * (name == "unused_data"))
            return getattr(self.inner, name)

    monkeypatch.setattr(zstd, "ZstdDecompressor", Watched)
    assert read("a", zstd.compress(PARTS[0]) * 1000) == STRANDS[:10] * 1000
    assert 0 < max(copied) <= 2**15


def test_bam_without_its_last_block_was_cut_short(read):
    with pytest.warns(UserWarning, match="cut short"):
        assert read("a.bam", bgzf(bam())) == STRANDS


@pytest.mark.filterwarnings("ignore")
def test_no_flipped_bit_or_cut_of_bam_crashes_or_loses_a_read(read):
    whole = bam(strands=["ACGTA", "GGC"])
    flipped = [
        whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :]
        for at in range(21, len(whole))
        for bit in (2, 7)
    ]
    for data in (*flipped, *(whole[:end] for end in range(len(whole) - 45, len(whole)))):
        try:
            assert len(read("a.bam", data)) == 2
        except ValueError as error:
            assert "a.bam" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *(("", "{1}\t{0}"), ("", "{0},{1}"), ("", "     {0} {1}"), ("Name,Sequence\n", "s{0},{1}")),
        ('"Name";"Index";"Sequence"\r\n', '"a; ""b"" {0}";ACGTACGT;"{1}"\r'),
        ("Well\tName\tSequence\tNote\n", "\ts{0}\t{1}\t"),
    ],
)
def test_strands_may_be_a_column_of_a_table(read, header, row):
    text = header + "".join(row.format(*numbered) + "\n" for numbered in enumerate(STRANDS))
    with pytest.warns(UserWarning, match="table|header"):
        assert read("a.csv", text) == STRANDS


def test_a_title_that_names_a_primer_is_no_table(read):
    with pytest.warns(UserWarning, match="skipped the title"):
        assert read("a", f"Primer,ACGTACGTACGTACGTAC\n{b''.join(PARTS).decode()}") == STRANDS


@pytest.mark.parametrize(
    ("name", "start"),
    [
        *(("fa", ">1\n"), ("fastq", "@1\n"), ("sam", "@HD"), ("gb", ">1\n")),
        *(("csv", "Name,Sequence\n"), ("tsv", "Name\tSequence\n")),
    ],
)
def test_store_writes_the_format_that_is_named(cli, name, start):
    Path("letter").write_text("a letter")
    with warnings.catch_warnings(record=True, action="always") as said:
        cli(f"store letter -o strands.{name}")
    assert ["gets FASTA" in str(each.message) for each in said] == [True] * (name == "gb")
    assert Path(f"strands.{name}").read_text().startswith(start)
    assert cli(f"restore strands.{name}").out == "a letter"
