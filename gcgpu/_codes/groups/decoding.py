"""From groups of reads to a message and a status for each."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from gcgpu import _backends
from gcgpu._backends.outputs import arrays_of, onto_device_of
from gcgpu._backends.protocol import Backend
from gcgpu._codes.decoder import Decoder
from gcgpu._codes.facts import CodeFacts
from gcgpu._codes.groups.choosing import chosen_rows
from gcgpu._codes.groups.consensus import Consensus, distances
from gcgpu._codes.groups.letters import BASE, NEAR, STRANGERS, packed, spelled
from gcgpu._codes.groups.plan import plan_for
from gcgpu._codes.groups.search import Found, Search
from gcgpu._core.arguments import ceil_div
from gcgpu._core.results import DecodeResult, Status
from gcgpu._core.words import Words, is_dna, trusted, unknown_bases
from gcgpu._system.arrays import Array, as_array, is_on_device
from gcgpu._system.bus import to_host

if TYPE_CHECKING:
    from gcgpu._codes.edit import EditCode

_LETTERS_AT_ONCE = 2**21  # of one read from each group


def decode_groups(
    code: EditCode, reads: Words, groups: Any, both_strands: bool, backend: str, threads: int | None
) -> DecodeResult:
    labels = to_host(as_array(groups))
    if labels.dtype.kind not in "iu" and labels.size:
        raise TypeError(f"groups has dtype {labels.dtype}; it must hold an integer for each read")
    if labels.shape != (len(reads),):
        raise ValueError(f"groups has shape {labels.shape}, but there are {len(reads)} reads")
    names, numbers = np.unique(labels, return_inverse=True)
    engine = _backends.choose(backend, _backends.validate(backend, threads))
    result = decode_numbered(code, reads.to_host(), numbers, len(names), both_strands, engine)
    return onto_device_of(reads, result, None) if is_on_device(reads.data) else result


def decode_numbered(
    code: EditCode, reads: Words, groups: Array, count: int, both_strands: bool, engine: Backend
) -> DecodeResult:
    """Decode `count` groups that are numbered from 0. Those without reads have no match."""
    if both_strands and (code.alphabet == "bytes" or code.k % BASE or code.n % BASE):
        raise ValueError(
            f"both_strands needs a code for bases, or for bits with even k and n, not {code!r}"
        )
    search, sizes = Search(code, both_strands, engine), np.bincount(groups, None, count)
    messages = trusted(np.zeros((count, ceil_div(code.k, 8)), np.uint8), np.zeros(count, np.int32))
    result = DecodeResult(
        messages, np.where(sizes, Status.BAD_LENGTH, Status.NO_MATCH).astype("B"), ""
    )
    is_decodable = np.isin(reads.lengths, CodeFacts(code).lengths)
    result.status[groups[is_decodable]] = Status.NO_MATCH

    # Unknown bases are read as A, and all A is a codeword. So a read needs three quarters known.
    is_usable = (reads.lengths % search.letter == 0) & (8 * unknown_bases(reads) < reads.lengths)
    is_usable &= reads.lengths <= CodeFacts(code).longest_read
    width = ceil_div(int(reads.lengths.max(initial=1, where=is_usable)), 8)
    reads = trusted(
        reads.data[:, :width], reads.lengths, unknown_bases(reads) if is_dna(reads) else None
    )
    if not is_usable.all():
        reads, groups = reads[is_usable], groups[is_usable]
    members, step = chosen_rows(reads, groups, count), ceil_div(_LETTERS_AT_ONCE, search.letters)
    lone: dict[int, int] = {}
    plan = plan_for(code, 1 + both_strands)
    # Reads that are as far apart as strangers are not worth a guess.
    unrelated = max(0.9 * STRANGERS[search.letter] * search.letters, 4 * code.w * code.z + 1)
    for first in range(0, count, step):
        texts = iter(spelled(reads[np.concatenate(members[first : first + step])], search.letter))
        several: dict[int, Consensus] = {}
        for at, rows in enumerate(members[first : first + step], first):
            own = list(itertools.islice(texts, len(rows)))
            if len(set(own)) > 1:
                if (group := Consensus(own, both_strands)).gap < unrelated:
                    several[at] = group
            elif own:
                lone[at] = rows[unknown_bases(reads[rows]).argmin()] if len(rows) > 1 else rows[0]
        found = search.run(list(several.values()), plan)
        if all(step.windows < code.z for step in plan):
            search.add_majorities(list(several.values()), found)
        search.add_rivals(list(several.values()), found)
        _enter(search, several, found, result)
    if lone:
        alone = Decoder(code, "nearest", both_strands).decode(reads[list(lone.values())], engine)
        search.backends.update(alone.backend.split("+"))
        for target, array in zip(arrays_of(result), arrays_of(alone.kept), strict=True):
            target[list(lone)] = array
    return DecodeResult(messages, result.status, "+".join(sorted(search.backends)) or "cpu")


def _enter(
    search: Search, groups: dict[int, Consensus], found: list[Found], result: DecodeResult
) -> None:
    code, decoded = search.code, {}
    reach = max(NEAR * STRANGERS[search.letter] * search.letters, code.w * code.z)
    for (at, group), own in zip(groups.items(), found, strict=True):
        if len(own) > 1:
            result.status[at] = Status.AMBIGUOUS
        elif own:
            # One read may be of some codeword while the others are not of it at all.
            near = np.count_nonzero(distances(list(own.values()), group.reads) <= reach)
            result.status[at] = Status.OK if 2 * near > len(group.reads) else Status.NO_MATCH
            if result.status[at] == Status.OK:
                decoded[at] = next(iter(own))[: code.k // search.letter]
    if decoded:
        result.messages.data[list(decoded)] = packed(list(decoded.values()), search.letter).data
        result.messages.lengths[list(decoded)] = code.k
