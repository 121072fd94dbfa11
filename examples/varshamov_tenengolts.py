"""A code of your own: that of Varshamov and Tenengolts, with the decoder of Levenshtein.

Run it as `python examples/varshamov_tenengolts.py`. It writes varshamov_tenengolts.png.
"""

from dataclasses import dataclass

import numpy as np

import gcgpu


@dataclass(frozen=True)
class VarshamovTenengolts(gcgpu.CustomCode):
    """Corrects one deletion. The positions of a codeword's ones, from 1, sum to 0 modulo n + 1."""

    k: int

    def layout(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions, and which of them hold checks: the powers of two."""
        checks = next(r for r in range(1, 32) if 2**r > self.k + r)
        positions = np.arange(1, self.k + checks + 1)
        return positions, positions & (positions - 1) == 0

    def encode_words(self, messages: gcgpu.Words) -> np.ndarray:
        positions, is_check = self.layout()
        bits = np.zeros((len(messages), len(positions)), np.uint8)
        bits[:, ~is_check] = messages.to_bits()
        missing = -(bits @ positions) % (len(positions) + 1)
        bits[:, is_check] = missing[:, None] & positions[is_check] > 0
        return bits

    def decode_words(self, received: gcgpu.Words) -> gcgpu.Words:
        positions, is_check = self.layout()
        n = len(positions)
        bits = np.unpackbits(received.data, axis=1, count=n).astype(int)
        bits *= positions <= received.lengths[:, None]
        missing = -(bits @ positions)[:, None] % (n + 1)

        # A bit put in at a position adds one for each 1 after it, and a 1 adds its position too.
        ones_after = bits[:, ::-1].cumsum(axis=1)[:, ::-1]
        was_one = missing > ones_after[:, :1]
        place = 1 + (ones_after + was_one * positions == missing).argmax(axis=1)[:, None]
        mended = np.where(positions < place, bits, np.roll(bits, 1, axis=1))
        mended = np.where(positions == place, was_one, mended)

        is_short = received.lengths == n - 1
        is_whole = (received.lengths == n) & (missing[:, 0] == 0)
        messages = np.where(is_short[:, None], mended, bits)[:, ~is_check]
        return gcgpu.Words(np.packbits(messages, axis=1), self.k * (is_short | is_whole))


def main() -> None:
    results = gcgpu.sweep(
        codes=[VarshamovTenengolts(256), gcgpu.EditCode(256, w=1, z=2)],
        channels=[gcgpu.RandomEditChannel(p, 0, 0) for p in (2e-4, 5e-4, 1e-3, 2e-3, 5e-3)],
        words=100_000,
        seed=1,
        max_failures=100,
    )
    labels = ["Varshamov-Tenengolts, 9 extra bits", "edit code, z = 2, 32 extra bits"]
    axes = gcgpu.plot(results, x="p_deletion", labels=labels)
    axes.figure.savefig("varshamov_tenengolts.png")


if __name__ == "__main__":
    main()
