"""The benchmark's generated graph."""

import numpy as np
import pyarrow as pa

TICKS = 1_000_000


def rmat(events=4_000_000, scale=18, ticks=TICKS, seed=0):
    """R-MAT with a, b, c = 0.57, 0.19, 0.19, ids permuted, and times uniform and in order."""
    chance = np.random.default_rng(seed)
    src, dst = np.zeros(events, np.int32), np.zeros(events, np.int32)
    for bit in range(scale):
        draw = chance.random(events, np.float32)
        src |= (draw >= 0.76).astype(np.int32) << bit
        dst |= (((draw >= 0.57) & (draw < 0.76)) | (draw >= 0.95)).astype(np.int32) << bit
    ids = chance.permutation(2**scale)
    time = np.sort(chance.integers(0, ticks, events))
    return pa.table({"src": ids[src], "dst": ids[dst], "time": time})
