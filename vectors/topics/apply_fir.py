"""MNE-Python's zero-phase convolution, with taps that are not symmetric, so that a reversal shows."""

from collections.abc import Iterator

import numpy as np
from mne.filter import _overlap_add_filter
from signals import Array, Signal, uniform
from store import Case, Options, Output


def run(_signal: Signal, data: Array, options: Options) -> Output:
    taps = uniform(np.arange(options["numTaps"]), 3)
    return Output(_overlap_add_filter(data, taps))


def cases() -> Iterator[Case]:
    for taps in (1, 3, 33, 129, 1001, 8193):
        for samples in (1, 2, 17, 1009, 20001):
            yield Case(f"{taps} taps on {samples} samples", Signal(3, samples, 256), {"numTaps": taps}, run)
