"""What is likely amiss when no word at all can be decoded."""

LEAST_WORDS = 8  # with fewer, it may well be meant


def likely_cause(code: object, lengths: range, count: int, shortest: int, longest: int) -> str:
    """For `count` words with a bad length or no match, given the lengths that the code decodes."""
    seen = f"{shortest}" if shortest == longest else f"{shortest} to {longest}"
    wanted = f"{code!r} decodes {lengths[0]} to {lengths[-1]}"
    if longest == 1:
        cause = "each has one bit; was a word saved as a column, with one bit per line?"
    elif longest >= lengths[0] and shortest <= lengths[-1]:
        cause = (
            f"were they encoded with other parameters than {code!r}, or is the damage outside "
            "its model?"
        )
    elif count in lengths:
        cause = f"they are {count} words of {seen} bits, but {wanted}; is the array transposed?"
    elif 8 * longest + 7 >= lengths[0] and 8 * shortest - 7 <= lengths[-1]:
        cause = f"they have {seen} bits, but {wanted}; were their lengths given in bytes?"
    else:
        cause = f"they have {seen} bits, but {wanted}; were they encoded with other parameters?"
    return f"every word has a bad length or no match: {cause}"
