"""The reference decoder's work on one word, as text."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from gcgpu._backends.cpu import CpuBackend
from gcgpu._backends.reference.edit import EditCase, EditReference, edit_reference
from gcgpu._backends.reference.locate import guess_for
from gcgpu._backends.reference.paper import BlockCode, Case, PaperCode, is_subsequence, paper_code
from gcgpu._core.fields import field_of_degree
from gcgpu._core.results import STATUS_LABELS
from gcgpu._core.words import Words
from gcgpu._model.cases import cases_for
from gcgpu._model.shape import Shape

MOST_CASES_SHOWN = 128
FIRST_CASES_OF_MANY, MOST_SURVIVORS_SHOWN = 3, 20
MOST_BLOCKS_SHOWN = 16
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"


def explain(shape: Shape, y: str, exact: bool) -> str:
    if shape.is_edit:
        return "\n".join(_edit_lines(edit_reference(shape), y, exact))
    return "\n".join(_lines(paper_code(shape), y, exact))


def _edit_lines(code: EditReference, y: str, exact: bool) -> Iterator[str]:
    shape, candidates = code.shape, set[str]()
    yield f"Received {len(y)} of n = {shape.n} bits; check: {'exact' if exact else 'nearest'}."
    if not code.has_decodable_length(y):
        reach = shape.most_lost
        yield f"This code decodes words of {shape.n - reach} to {shape.n + reach} bits."
        if len(y) % shape.letter:
            yield f"They must be whole letters of {shape.letter} bits."
    else:
        yield f"Blocks {shape.blocks + 1} to {shape.guessed_blocks} are the parities."
        cases = (
            case
            for windows in itertools.takewhile(lambda _: not candidates, shape.levels(exact))
            for case in code.cases(y, windows)
        )
        shown = _first_cases(shape, cases_for(shape, shape.n - len(y), exact))
        for number, case in enumerate(itertools.islice(cases, shown), 1):
            yield from _edit_case(code, f"Case {number}", case, y, candidates)
        if next(cases, None):
            found = _listed(shape, y, exact)
            yield _the_rest(shown)
            for u in [u for u in found if u not in candidates][:MOST_SURVIVORS_SHOWN]:
                x = code.encode(u)
                if (guess := guess_for(shape, x, y, code.windows_needed(x, y))) is not None:
                    yield from _edit_case(code, "A later case", EditCase(guess, x), y, candidates)
            candidates.update(found)
    yield from _result(code, y, candidates)


def _edit_case(
    code: EditReference, title: str, case: EditCase, y: str, candidates: set[str]
) -> Iterator[str]:
    places = [
        f"{abs(lost)} {'gained' if lost < 0 else 'lost'} in {_blocks(run)}"
        for run, lost in case.guess
    ]
    yield f"\n{title}: {', '.join(places) or 'no damage'}"
    yield from _edit_verdict(code, case, y, candidates)


def _edit_verdict(
    code: EditReference, case: EditCase, y: str, candidates: set[str]
) -> Iterator[str]:
    if case.codeword is None:
        yield "  impossible: no codeword has the other blocks"
        return
    message = case.codeword[: code.shape.k]
    if code.shape.blocks <= MOST_BLOCKS_SHOWN:
        yield f"  decoded:  {message} {case.codeword[code.shape.k :]}"
    if message in candidates:
        yield "  possible: the same message as an earlier case"
    elif code.windows_needed(case.codeword, y) > len(case.guess):
        yield "  ruled out: so few windows cannot turn that codeword into this word"
    else:
        candidates.add(message)
        yield "  possible"


def _lines(code: PaperCode, y: str, exact: bool) -> Iterator[str]:
    shape = code.shape
    lost = shape.n - len(y)
    yield f"Received {len(y)} of n = {shape.n} bits; check: {'exact' if exact else 'paper'}."
    candidates: set[str] = set()
    if not code.has_decodable_length(y):
        yield f"This code decodes words of {shape.n - shape.most_lost} to {shape.n} bits."
    elif code.message_is_intact(y):
        yield f"Deletions: {lost}. Bit {code.marker_position(y)} is 0: the message arrived whole."
        yield from _verdict(code, y[: shape.k], y, exact, candidates)
    else:
        yield f"Deletions: {lost}." + (
            f" Bit {code.marker_position(y)} is 1: the parities arrived whole."
            if shape.has_buffer
            else " The parities are read from their repeats."
        )
        yield f"Parities in GF(2^{shape.f}): {_symbols(code, code.received_parities(y))}"
        yield from _cases(code, y, exact, candidates)

    yield from _result(code, y, candidates)


def _listed(shape: Shape, y: str, exact: bool) -> list[str]:
    return Words(CpuBackend().lists(shape, Words.from_strings(y), exact)[1], shape.k).to_strings()


def _result(code: BlockCode, y: str, candidates: set[str]) -> Iterator[str]:
    found = sorted(candidates)
    yield ""
    yield f"Result: {STATUS_LABELS[code.status(y, found)]}"
    yield from (f"  {message}" for message in found)


def _cases(code: PaperCode, y: str, exact: bool, candidates: set[str]) -> Iterator[str]:
    shape, parities = code.shape, code.received_parities(y)
    lost = min(shape.n - len(y), shape.k)
    count = sum(1 for _ in itertools.islice(code.guesses(lost), MOST_CASES_SHOWN + 1))
    shown = _first_cases(shape, count)

    def judged(title: str, case: Case) -> Iterator[str]:
        yield ""
        yield from _case(code, title, case, parities)
        if case.is_possible:
            yield from _verdict(code, case.message, y, exact, candidates)
        else:
            yield "  impossible"

    for number, case in enumerate(itertools.islice(code.cases(y), shown), 1):
        yield from judged(f"Case {number}", case)
    if count > shown:
        yield _the_rest(shown)
        # The paper's check also keeps those that only the exact check rules out.
        found, others = (_listed(shape, y, own) for own in (exact, False))
        later, rest = dict.fromkeys(found + others).keys() - candidates, y[: shape.k - lost]
        for u in sorted(later, key=lambda u: (u not in found, u))[:MOST_SURVIVORS_SHOWN]:
            if guess := guess_for(shape, u, rest, least_windows=1):
                yield from judged("A later case", code.evaluate(guess, rest, parities))
        candidates.update(found)


def _first_cases(shape: Shape, count: int) -> int:
    """How many cases to go through. Each takes time in proportion to k."""
    most = min(MOST_CASES_SHOWN, max(2**23 // shape.k, 1))
    return most if count <= most else min(FIRST_CASES_OF_MANY, most)


def _the_rest(shown: int) -> str:
    return (
        f"\nOnly the first {shown} cases are shown in turn. Then comes one for each other message."
    )


def _case(code: PaperCode, title: str, case: Case, parities: Any) -> Iterator[str]:
    places = [f"{deletions} lost in {_blocks(run)}" for run, deletions in case.guess]
    yield f"{title}: {', '.join(places)}"
    erased = [block for run, _ in case.guess for block in run]
    if code.shape.blocks <= MOST_BLOCKS_SHOWN:
        read = ["?" if j in erased else _block(code, row) for j, row in enumerate(case.blocks)]
        yield f"  chunked:  ({', '.join(read)})"
        yield f"  decoded:  {_symbols(code, case.blocks)} = {case.message}"
    else:
        yield f"  erasures: {_symbols(code, case.blocks[erased])}"
    for row in range(len(erased), code.shape.c):
        computed, received = _block(code, case.parities[row]), _block(code, parities[row])
        outcome = "as received" if computed == received else f"but {received} was received"
        yield f"  parity {row + 1}: {computed}, {outcome}"
    for sub_block, restored in zip(case.sub_blocks, case.restored, strict=True):
        relation = "is" if is_subsequence(sub_block, restored) else "is not"
        yield f"  {restored} {relation} a supersequence of {sub_block or 'the empty string'}"
    if not case.is_padded_with_zeros:
        yield "  the padding of the last block is not zero"


def _verdict(code: PaperCode, u: str, y: str, exact: bool, candidates: set[str]) -> Iterator[str]:
    if u in candidates:
        yield "  possible: the same message as an earlier case"
    elif exact and not code.channel_explains(u, y):
        yield "  ruled out by the exact check: the channel cannot turn its codeword into this word"
    else:
        candidates.add(u)
        yield "  possible"


def _blocks(run: range) -> str:
    if len(run) == 1:
        return f"block {run.stop}"
    return f"blocks {run.start + 1} {'and' if len(run) == 2 else 'to'} {run.stop}"


def _symbols(code: PaperCode, blocks: Any) -> str:
    return f"({', '.join(_block(code, row) for row in blocks)})"


def _block(code: PaperCode, row: Any) -> str:
    log = field_of_degree(code.shape.f).log
    names = [
        {0: "0", 1: "1", 2: ALPHA}.get(symbol)
        or (f"{symbol:#x}" if code.shape.has_large_field else f"{ALPHA}^{log[symbol]}")
        for symbol in row.tolist()
    ]
    return names[0] if len(names) == 1 else f"[{' '.join(names)}]"
