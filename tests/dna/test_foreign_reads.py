"""Contaminants, junk, and runs of one base beside a strand."""

import random
import re

import numpy as np
import pytest

import gcgpu
from gcgpu import Words

DATA, STRAY = random.Random(1).randbytes(1500), random.Random(2).randbytes(200)
STRANDS = gcgpu.store(DATA, bases=110).to_dna()
ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"


def damaged(reads, rate):
    channel = gcgpu.RandomEditChannel(rate, rate, rate, alphabet="dna")
    return channel.transmit(Words.from_dna(reads), seed=1)


def test_a_contaminant_is_named_and_not_handed_over():
    reads = [damaged(STRANDS * 2, 0.07), gcgpu.store(STRAY, bases=110)]
    with pytest.raises(ValueError, match="may be a contaminant") as error:
        gcgpu.restore(reads)
    assert gcgpu.restore(reads, pool=re.search(r"--pool (\w+)", str(error.value))[1]) == STRAY


@pytest.mark.parametrize("junk", ["G" * 110, "AC" * 55, "TTAGGG" * 18, (ADAPTER * 4)[:110]])
@pytest.mark.parametrize("rate", [0, 0.02])
def test_reads_that_are_plainly_something_else_do_not_count(junk, rate):
    assert (
        gcgpu.restore([Words.from_dna(STRANDS), damaged([junk] * 5 * len(STRANDS), rate)]) == DATA
    )


@pytest.mark.parametrize(
    "form",
    [
        "{}" + "G" * 41,
        "{}" + "G" * 190,
        "T" * 60 + "{}",
        "T" * 35 + "{}" + "A" * 35,
        "{}" + "A" * 40 + ADAPTER,
        ADAPTER + "{}" + "G" * 50,
    ],
    ids=["G", "long G", "T", "both ends", "before an adapter", "after a primer"],
)
@pytest.mark.parametrize("rate", [0, 0.01])
def test_a_run_of_one_base_needs_no_trimming(form, rate):
    reads = damaged([form.format(strand) for strand in STRANDS] * 6, rate)
    is_turned = np.arange(len(reads)) % 3 == 0
    assert gcgpu.restore([reads[~is_turned], reads[is_turned].reverse_complement()]) == DATA
