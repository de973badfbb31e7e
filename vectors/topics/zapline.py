"""dss_line of meegkit, with the means put back, and without the first period, where it starts from zeros."""

from collections.abc import Iterator

import numpy as np
from meegkit.dss import dss_line
from signals import Array, Signal
from store import Case, Options, Output

SKIPPED = 12


def run(signal: Signal, data: Array, options: Options) -> Output:
    phase = 2 * np.pi * options["freq"] * np.arange(signal.samples) / signal.sfreq
    channels = np.arange(signal.channels)[:, None]
    hum = np.cos(channels) * np.sin(phase) + (options["nRemove"] - 1) * np.sin(2 * channels) * np.cos(
        2 * phase
    )
    noisy = data + 1e-4 * hum
    clean = dss_line(noisy.T.copy(), options["freq"], signal.sfreq, nremove=options["nRemove"])[0].T
    return Output((clean + noisy.mean(axis=1, keepdims=True))[:, SKIPPED::5])


def cases() -> Iterator[Case]:
    yield Case("a whole period", Signal(8, 5000, 250), {"freq": 50, "nRemove": 1}, run)
    yield Case("a broken period", Signal(4, 5120, 256, offset=0.01), {"freq": 60, "nRemove": 1}, run)
    yield Case("two components", Signal(8, 8000, 500), {"freq": 50, "nRemove": 2}, run)
