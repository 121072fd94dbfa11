"""The steps of each PTX instruction. An unknown modifier stays in the name, and is refused."""

from __future__ import annotations

import re
from collections.abc import Callable

from cuda_standin.builder import SINK, Builder
from cuda_standin.engine import WINDOW_SHIFT, Kind, Space

Words = list[str]
Rule = Callable[[Builder, Words, Words], None]

_SPACES = {
    "global": Space.GLOBAL,
    "shared": Space.SHARED,
    "local": Space.LOCAL,
    "param": Space.PARAMETER,
    "const": Space.CONSTANT,
}
_MEMORY_HINT = re.compile(
    r"nc|c[agsv]|lu|w[bt]|volatile|weak|relaxed|acquire|release|acq_rel|cta|gpu|sys|L[12]::.*"
)
_WITHOUT_EFFECT = {"sync", "aligned", "ftz", "rn", "approx", "full"}
_UNSIGNED_ORDER = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}
_rules: dict[str, Rule] = {}


def translate(out: Builder, opcode: str, operands: Words) -> None:
    words = [
        word
        for word in re.sub(r"::(cta|entry|func)\b", "", opcode).split(".")
        if word not in _WITHOUT_EFFECT
    ]
    _rules.get("addc" if "cc" in words else words[0], _lanewise)(out, words, operands)


def _rule(*names: str) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        _rules.update(dict.fromkeys(names, rule))
        return rule

    return register


def _lanewise(out: Builder, words: Words, operands: Words) -> None:
    out.emit(".".join(words), *map(out.value, operands))


def _unsigned(word: str) -> str:
    return re.sub(r"^b(?=\d)", "u", word)


def _memory_form(words: Words, operands: Words) -> tuple[Words, Words, Space]:
    """The words and operands without state space and hints, and the space."""
    space = next((_SPACES[word] for word in words if word in _SPACES), Space.GENERIC)
    rest = [word for word in words if word not in _SPACES and not _MEMORY_HINT.fullmatch(word)]
    return rest, operands[:-1] if "L2::cache_hint" in words else operands, space


@_rule("membar", "fence", "prefetch", "prefetchu", "nanosleep", "createpolicy", "applypriority")
def _nothing(out: Builder, words: Words, operands: Words) -> None:
    out.emit("nothing")


@_rule("bra")
def _branch(out: Builder, words: Words, operands: Words) -> None:
    out.branch(out.lookup(operands[0]))


@_rule("brx")
def _indexed_branch(out: Builder, words: Words, operands: Words) -> None:
    for index, label in enumerate(out.lookup(operands[1])):
        out.emit("mov", chosen := out.register(), out.constant(0), guard=0)
        out.emit("setp.eq.u32", chosen, out.value(operands[0]), out.constant(index))
        out.branch(out.lookup(label), guard=chosen, negated=False)
    out.emit("trap")


@_rule("exit")
def _exit(out: Builder, words: Words, operands: Words) -> None:
    out.add(Kind.LEAVE, "nothing")


@_rule("mov")
def _move(out: Builder, words: Words, operands: Words) -> None:
    targets, sources = map(out.values, operands)
    if len(targets) == len(sources) == 1:
        return out.emit("mov.pred" if words[-1] == "pred" else "mov", *targets, *sources)
    bits = int(words[-1][1:]) // max(len(targets), len(sources))
    if bits > 32:
        return out.emit(".".join(words))
    whole = out.compute("mov", sources[0])
    for index, source in enumerate(sources[1:], 1):
        out.emit("bfi.b64", whole, source, whole, out.constant(index * bits), out.constant(bits))
    for index, target in enumerate(targets):
        out.emit("shr.u64", target, whole, out.constant(index * bits))
    return None


@_rule("selp")
def _select(out: Builder, words: Words, operands: Words) -> None:
    _lanewise(out, words[:1], operands)


@_rule("shr")
def _shift_right(out: Builder, words: Words, operands: Words) -> None:
    _lanewise(out, list(map(_unsigned, words)), operands)


@_rule("setp", "set")
def _compare(out: Builder, words: Words, operands: Words) -> None:
    name, relation, *middle, kind = words
    result_type = middle.pop() if name == "set" else "pred"
    test = f"setp.{_UNSIGNED_ORDER.get(relation, relation)}.{_unsigned(kind)}"
    targets, (a, b, *other) = out.values(operands[0]), map(out.value, operands[1:])
    if result_type == "pred" and not middle and len(targets) == 1:
        return out.emit(test, *targets, a, b)
    holds = out.compute(test, a, b)
    results = [holds, out.compute("not.pred", holds)]
    if middle:
        results = [out.compute(".".join([*middle, "pred"]), result, *other) for result in results]
    for target, result in zip(targets, results, strict=False):
        true = {"pred": 1, "f32": 0x3F800000}.get(result_type, -1)
        out.emit("selp", target, out.constant(true), out.constant(0), result)
    return None


@_rule("addc", "subc", "madc")
def _with_carry(out: Builder, words: Words, operands: Words) -> None:
    target, *sources = map(out.value, operands)
    if words[0].startswith("mad"):
        sources = [out.compute(f"mul.{words[1]}.{words[-1]}", *sources[:2]), sources[2]]
    name = "sub" if words[0].startswith("sub") else "add"
    sources.append(out.carry if words[0].endswith("c") else out.constant(0))
    result = out.compute(f"{name}.with.{words[-1]}", *sources)
    if "cc" in words:
        out.emit(f"{name}.carry.{words[-1]}", out.carry, *sources)
    out.emit("mov", target, result)


def _window(word: str) -> int:
    space = _SPACES[word]
    return 0 if space in (Space.GLOBAL, Space.CONSTANT) else space << WINDOW_SHIFT


@_rule("cvta")
def _convert_address(out: Builder, words: Words, operands: Words) -> None:
    out.emit(
        "sub.u64" if "to" in words else "add.u64",
        *map(out.value, operands),
        out.constant(_window(words[-2])),
    )


@_rule("isspacep")
def _test_address(out: Builder, words: Words, operands: Words) -> None:
    window = out.compute("shr.u64", out.value(operands[1]), out.constant(WINDOW_SHIFT))
    out.emit(
        "setp.eq.u64",
        out.value(operands[0]),
        window,
        out.constant(_window(words[1]) >> WINDOW_SHIFT),
    )


@_rule("ld", "ldu", "st")
def _transfer(out: Builder, words: Words, operands: Words) -> None:
    words, operands, space = _memory_form(words, operands)
    address, data = operands if words[0] == "st" else operands[::-1]
    name = ".".join([words[0][:2], *(word for word in words[1:] if word not in ("v2", "v4"))])
    (base, fields), values = out.address(address, space), out.values(data)
    out.emit(name, base, *values, elements=len(values), **fields)


@_rule("atom", "red")
def _atomic(out: Builder, words: Words, operands: Words) -> None:
    words, operands, space = _memory_form(words, operands)
    target, address, *sources = operands if words[0] == "atom" else ["_", *operands]
    base, fields = out.address(address, space)
    out.emit(
        ".".join(["atom", *words[1:]]), base, out.value(target), *map(out.value, sources), **fields
    )


@_rule("cp")
def _copy(out: Builder, words: Words, operands: Words) -> None:
    words, operands, space = _memory_form(words, operands)
    if words == ["cp", "async", "wait_all"]:
        out.emit("cp.async.commit_group")
        return out.emit("cp.async.wait_group", out.constant(0))
    if words != ["cp", "async"]:
        return out.emit(".".join(words), *(out.value(text) for text in operands if text[0] != "["))
    (target, fields), (base, source) = (
        out.address(operands[0], space),
        out.address(operands[1], Space.GLOBAL),
    )
    used = out.value(operands[-1])
    if used in out.predicates:
        used = out.compute("selp", out.constant(0), out.value(operands[2]), used)
    base = out.compute("add.u64", base, out.constant(source["offset"]))
    return out.emit("cp.async", target, base, used, elements=int(operands[2], 0), **fields)


@_rule("shfl", "vote", "match", "redux")
def _collective(out: Builder, words: Words, operands: Words) -> None:
    targets, (*sources, members) = (
        [*out.values(operands[0]), SINK][:2],
        map(out.value, operands[1:]),
    )
    out.add(Kind.COLLECTIVE, ".".join(words), *targets, *sources, members=members)


@_rule("bar", "barrier")
def _barrier(out: Builder, words: Words, operands: Words) -> None:
    form, zero = ".".join(word for word in words[1:] if word != "cta"), out.constant(0)
    if form == "warp":
        return out.add(Kind.WARP_BARRIER, "nothing", members=out.value(operands[0]))
    if form not in ("", "red.and.pred", "red.or.pred", "red.popc.u32"):
        return out.emit(".".join(words))
    target, *barrier, vote = map(out.value, operands if form else ["_", *operands, "0"])
    yes, no = out.register(), out.register()
    out.add(Kind.BLOCK_BARRIER, "nothing", *[*barrier, zero][:2], vote, yes, no)
    if form == "red.and.pred":
        return out.emit("setp.eq.u32", target, no, zero)
    return out.emit("mov.pred" if form == "red.or.pred" else "mov", target, yes)
