"""What is likely amiss when many words cannot be decoded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array
from gcgpu._base.results import Status
from gcgpu._base.words import Words

LEAST_WORDS = 8  # with fewer, it may well be meant
_TRIED_REVERSED = 16
_TELLING_SHARE = 0.2  # of words that fail, and of those that then decode the other way round


class Seen(NamedTuple):
    """Some words that each have a bad length or no match."""

    count: int  # type: ignore[assignment]
    shortest: int
    longest: int
    is_dna: bool


def likely_cause(code: object, n: int, lengths: range, seen: Seen) -> str:
    """Guess why the words failed, from the code's own length and the lengths that it decodes."""
    count, shortest, longest, is_dna = seen
    bits = f"{shortest}" if shortest == longest else f"{shortest} to {longest}"
    sizes = f"they have {bits} bits, but {code!r} decodes {lengths[0]} to {lengths[-1]}"
    if longest == 1:
        cause = "each has one bit; was a word saved as a column, with one bit per line?"
    elif is_dna and longest > lengths[-1] and shortest > n:
        cause = f"{sizes}; do the reads still carry primers or adapters? Trim those first"
    elif not is_dna and n % 8 and longest == n + -n % 8 and shortest % 8 == 0:
        cause = (
            f"they have {bits} bits, but a codeword has {n}; if they were padded to whole "
            "bytes, as "
            f"by to_bytes, read them with length={n}"
        )
    elif longest >= lengths[0] and shortest <= lengths[-1]:
        cause = (
            f"were they encoded with other parameters than {code!r}, or is the damage outside "
            "its model?"
        )
    elif count in lengths:
        cause = f"there are {count} of them and {sizes}; is the array transposed?"
    elif 8 * longest + 7 >= lengths[0] and 8 * shortest - 7 <= lengths[-1]:
        cause = f"{sizes}; were their lengths given in bytes?"
    else:
        cause = f"{sizes}; were they encoded with other parameters?"
    return f"every word has a bad length or no match: {cause}"


def reversed_reads(reads: Words, status: Array, statuses_of: Callable[[Words], Array]) -> str:
    """Give a hint if some reads without a match decode the other way round, and else ""."""
    failed = np.flatnonzero(status == Status.NO_MATCH)
    if len(failed) < max(_TELLING_SHARE * len(reads), 1):
        return ""
    tried = reads[failed[:: ceil_div(len(failed), _TRIED_REVERSED)]]
    found = np.count_nonzero(statuses_of(tried.reverse_complement()) == Status.OK)
    if found < _TELLING_SHARE * len(tried):
        return ""
    return (
        f"{found} of {len(tried)} failed reads that were tried decode as their reverse "
        "complements; "
        "decode them with --both-strands (both_strands=True)"
    )
