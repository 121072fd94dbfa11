"""Mending a copy of a file from a few parities, without sending the file.

Run it as `python examples/synchronize.py`. It is no rsync: both sides must know the file's length,
the copy may have lost only bytes from one window, and the parities must arrive intact.
"""

import hashlib
import random

import gcgpu

FILE_BYTES, WINDOW_BYTES, HASH_BYTES = 2**16, 16, 8
CODE = gcgpu.LocalizedCode(k=8 * FILE_BYTES, w=8 * WINDOW_BYTES, c=4)


def hash_of(file: bytes) -> bytes:
    return hashlib.sha256(file).digest()[:HASH_BYTES]


def summary_of(original: bytes) -> bytes:
    """What the side with the original sends. The hash guards against damage outside the model."""
    return hash_of(original) + CODE.parities(gcgpu.Words.from_bytes(original)).to_bytes()[0]


def mended(copy: bytes, summary: bytes) -> bytes | None:
    parities = gcgpu.Words.from_bytes(summary[HASH_BYTES:])
    result = CODE.reconcile(gcgpu.Words.from_bytes(copy), parities)
    if result.status[0] != gcgpu.Status.OK:
        return None
    (file,) = result.messages.to_bytes()
    return file if hash_of(file) == summary[:HASH_BYTES] else None


if __name__ == "__main__":
    original = random.Random(1).randbytes(FILE_BYTES)
    summary = summary_of(original)
    copies = {
        "11 bytes in one place": original[:40_000] + original[40_011:],
        "2 bytes in two places": original[1:-1],
    }
    for loss, copy in copies.items():
        if mended(copy, summary) == original:
            print(f"lost {loss}: mended with {8 * len(summary)} bits, in place of {CODE.k:,}")
        else:
            print(f"lost {loss}: not mended, so send the file")
