"""Exact failure rates of the smallest two-window codes that can fail, by decoding every message
under every damage. It takes about a quarter of an hour.

python scripts/enumerate_rates.py > tests/data/enumerated-rates.csv
"""

import itertools
from collections import Counter

import numpy as np

import gcgpu

K, C, ELL = 21, 5, 4  # one bit more than the parities have
POINTS = [(2, 4, 1), (1, 1, 2)]  # w, and the length and number of the channel's bursts


def patterns(code: gcgpu.Code, length: int, bursts: int) -> Counter[tuple[int, ...]]:
    """Count the ways to each damage. The repeats of one parity bit are all alike."""
    repeats, found = code.redundancy // (C * ELL), Counter[tuple[int, ...]]()
    for starts in itertools.combinations(range(code.n - length + 1), bursts):
        if all(b - a >= length for a, b in itertools.pairwise(starts)):
            gone = [start + offset for start in starts for offset in range(length)]
            firsts = [at if at < K else at - (at - K) % repeats for at in gone]
            found[tuple(at + firsts[:i].count(at) for i, at in enumerate(firsts))] += 1
    return found


if __name__ == "__main__":
    print("k,w,c,ell,length,bursts,exact_rate,paper_rate")
    messages = np.arange(2**K)[:, None] >> np.arange(K) & 1
    for w, length, bursts in POINTS:
        code = gcgpu.MultiWindowCode(K, w, 2, C, ell=ELL)
        codewords, failures = code.encode(messages).to_bits(), np.zeros(2, np.int64)
        for gone, ways in (damage := patterns(code, length, bursts)).items():
            received = gcgpu.Words.from_bits(np.delete(codewords, gone, axis=1))
            statuses = (code.decode(received, check=own).status for own in ("exact", "paper"))
            failures += [ways * np.count_nonzero(own) for own in statuses]
        print(K, w, C, ELL, length, bursts, *failures / damage.total() / 2**K, sep=",", flush=True)
