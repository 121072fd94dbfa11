"""A channel of your own: deletions that come in bursts, after Gilbert and Elliott.

Run it as `python examples/gilbert_elliott.py`. It writes gilbert_elliott.png.
"""

from dataclasses import dataclass

import numpy as np

import gcgpu


@dataclass(frozen=True)
class GilbertElliott(gcgpu.CustomChannel):
    """At each bit the channel is good or bad, and only the bad state deletes."""

    enter: float  # the chance of turning bad
    leave: float = 0.3  # the chance of turning good again
    deletion: float = 0.7  # the chance of losing a bit while bad

    def damage(self, sent: gcgpu.Words, rng: np.random.Generator) -> gcgpu.Words:
        bits = sent.to_bits()
        is_bad, is_lost = np.zeros(len(bits), bool), np.empty(bits.shape, bool)
        for column in is_lost.T:
            is_bad ^= rng.random(len(bits)) < np.where(is_bad, self.leave, self.enter)
            column[:] = is_bad & (rng.random(len(bits)) < self.deletion)
        kept_first = np.take_along_axis(bits, np.argsort(is_lost, axis=1, kind="stable"), axis=1)
        return gcgpu.Words(np.packbits(kept_first, axis=1), (~is_lost).sum(axis=1))


def main() -> None:
    results = gcgpu.sweep(
        codes=[gcgpu.LocalizedCode(256, 16), gcgpu.EditCode(256, 16, z=2)],
        channels=[GilbertElliott(enter) for enter in (1e-4, 2e-4, 5e-4, 1e-3, 2e-3)],
        words=20_000,
        seed=1,
        max_failures=100,
    )
    gcgpu.plot(results, x="enter").figure.savefig("gilbert_elliott.png")


if __name__ == "__main__":
    main()
