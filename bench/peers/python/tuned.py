"""SciPy as fast as we could make it: float32, blocks that stay in the cache, and a thread for each core."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

Samples = NDArray[np.float32]

# Blocks in one transform, which pocketfft spreads over the vector lanes.
BATCH = 8
POOL = ThreadPoolExecutor(os.cpu_count())


def on_all_cores(work: Callable[[int], object], items: Iterable[int]) -> list:
    """NumPy and SciPy release the interpreter's lock, so this shares more work than `workers` would."""
    return list(POOL.map(work, items))


class OverlapSave:
    """A zero-phase FIR filter, padded as in MNE-Python. Cutting each spectrum short lowers the rate."""

    def __init__(self, taps: NDArray[np.float64], block: int, ratio: Fraction = Fraction(1)) -> None:
        half, down = len(taps) // 2, ratio.denominator
        self.ratio, self.block, self.margin = ratio, block, -(-half // down) * down
        centred = np.roll(np.pad(taps, (0, block - len(taps))), -half)
        self.response = (fft.rfft(centred)[: int(block * ratio) // 2 + 1] * float(ratio)).astype(np.complex64)

    def room(self, length: int) -> tuple[Samples, Samples]:
        """A buffer for `apply`, and the part of it that takes a channel's samples."""
        hop = self.block - 2 * self.margin
        padded = np.empty(-(-length // hop) * hop + 2 * self.margin, np.float32)
        return padded, padded[self.margin : self.margin + length]

    def apply(self, padded: Samples, length: int) -> Samples:
        margin, end = self.margin, self.margin + length
        padded[:margin] = 2 * padded[margin] - padded[2 * margin : margin : -1]
        padded[end : end + margin] = 2 * padded[end - 1] - padded[end - 2 : end - 2 - margin : -1]
        padded[end + margin :] = 0
        blocks = sliding_window_view(padded, self.block)[:: self.block - 2 * margin]
        size, skipped = int(self.block * self.ratio), int(margin * self.ratio)
        out = np.empty((len(blocks), size - 2 * skipped), np.float32)
        for at in range(0, len(blocks), BATCH):
            spectra = fft.rfft(blocks[at : at + BATCH])[:, : len(self.response)]
            spectra *= self.response
            out[at : at + BATCH] = fft.irfft(spectra, size)[:, skipped:-skipped]
        return out.ravel()[: int(length * self.ratio)]
