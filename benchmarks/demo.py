"""Decode a few million simulated words under both checks, and again on a GPU if there is one."""

import sys
import time

import gcgpu

WORDS = 3_000_000
CODE = gcgpu.LocalizedCode(k=1024, w=10, c=3)
CHANNEL = gcgpu.LocalizedChannel(w=10, deletions=range(1, 11))


def run(words: int, device: str | None) -> dict[str, float]:
    """Draw, encode, damage, decode and compare in one place. Give each check's words a second."""
    backend, speeds = device or "cpu", {}
    messages = gcgpu.Words.random(words, CODE.k, seed=1, device=device)
    received = CHANNEL.transmit(CODE.encode(messages, backend=backend), seed=2, backend=backend)
    result = CODE.decode(received, backend=backend)  # which prepares the code and the memory
    for check in ("exact", "paper"):
        int(result.status[-1])  # a GPU is waited for only when its results are read
        began = time.perf_counter()
        result = CODE.decode(received, check=check, backend=backend, out=result)
        int(result.status[-1])
        speeds[check] = words / (time.perf_counter() - began)
        failures = int((result.status != gcgpu.Status.OK).sum())
        wrong = words - failures - int(result.messages.matches(messages).sum())
        print(
            f"{backend}, {check} check: {speeds[check] / 1e6:,.1f} million words/s, "
            f"failure rate {failures / words:.2e}, {wrong} miscorrections"
        )
    return speeds


def main(words: int = WORDS) -> None:
    print(f"{words:,} words of {CODE} through {CHANNEL}")
    on_cpu = run(words, None)
    try:
        gcgpu.Words.random(1, 1, seed=1, device="cuda")
    except RuntimeError as error:
        print(f"No GPU was used: {error}")
        return
    on_gpu = run(words, "cuda")
    print(f"The GPU decodes {on_gpu['exact'] / on_cpu['exact']:.3g} times as fast as the CPU.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
