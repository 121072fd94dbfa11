"""Exact failure rates of the smallest two-window code that can fail, by decoding every message
under every damage. It takes about five minutes.

python scripts/enumerate_rates.py > tests/data/enumerated-rates.csv
"""

import numpy as np

import gcgpu

CODE = gcgpu.MultiWindowCode(21, 2, 2, 5, ell=4)  # k is one bit more than the parities have
BURST = 4  # which takes two windows that touch

if __name__ == "__main__":
    codewords = CODE.encode(np.arange(2**CODE.k)[:, None] >> np.arange(CODE.k) & 1).to_bits()
    starts, failures = range(CODE.n - BURST + 1), np.zeros(2, np.int64)
    for start in starts:
        received = gcgpu.Words.from_bits(np.delete(codewords, range(start, start + BURST), axis=1))
        statuses = (CODE.decode(received, check=check).status for check in ("exact", "paper"))
        failures += [np.count_nonzero(own) for own in statuses]
    print("k,w,c,ell,length,bursts,exact_rate,paper_rate")
    print(CODE.k, CODE.w, CODE.c, CODE.ell, BURST, 1, *failures / len(starts) / 2**CODE.k, sep=",")
