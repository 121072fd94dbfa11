"""Decode a simulated corpus of a few million words under both checks."""

import time

import numpy as np

import gcgpu

WORDS = 3_000_000


def main() -> None:
    code = gcgpu.LocalizedCode(k=1024, w=10, c=3)
    channel = gcgpu.LocalizedChannel(w=10, deletions=range(1, 11))
    messages = gcgpu.Words.random(WORDS, code.k, seed=1)
    received = channel.transmit(code.encode(messages), seed=2)
    print(f"{WORDS:,} words of {code} through {channel}")

    for check in ("exact", "paper"):
        began = time.perf_counter()
        result = code.decode(received, check=check)
        seconds = time.perf_counter() - began
        ok = result.status == gcgpu.Status.OK
        wrong = np.count_nonzero(ok & (result.messages.data != messages.data).any(axis=1))
        print(
            f"{check} check: backend {result.backend}, {WORDS / seconds / 1e6:.1f} million words/s "
            f"({WORDS * code.k / seconds / 1e9:.1f} Gbit/s), failure rate {1 - ok.mean():.2e}, "
            f"{wrong} miscorrections"
        )


if __name__ == "__main__":
    main()
