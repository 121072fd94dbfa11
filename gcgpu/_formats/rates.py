"""Knowing a file of results or of estimates, which took too long to make to be replaced."""

import os
import re
import zlib
from contextlib import suppress

from gcgpu._core.arguments import PathLike

MOST_TITLE_LINES = 20
SNIFF_BYTES = 2**16


def kind_of(path: PathLike) -> str:
    """Tell from its header whether a file holds "results" or "estimates", or else give ""."""
    if not os.path.isfile(path):
        return ""
    with open(path, "rb") as stream:
        start = stream.read(SNIFF_BYTES)
    with suppress(zlib.error):
        start = zlib.decompressobj(wbits=31).decompress(start, SNIFF_BYTES)
    # Without its zero bytes, the header reads the same in every encoding.
    for line in start.replace(b"\0", b"").lower().splitlines()[:MOST_TITLE_LINES]:
        names = set(re.findall(rb"\w+", line)) if b"checksum" in line else set()
        if b"seed" in names and names & {b"miscorrections", b"log10_estimate"}:
            return "results" if b"miscorrections" in names else "estimates"
    return ""


def refuse_replacing_rates(path: PathLike) -> None:
    if os.access(path, os.R_OK) and (kind := kind_of(path)):
        raise ValueError(
            f"{os.fspath(path)} holds {kind}, which this would replace; name another file, or "
            "remove that one first"
        )
