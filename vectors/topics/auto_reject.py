"""The best of all thresholds by autoreject's own score. get_rejection_threshold tries only some of them."""

from collections.abc import Iterator

import numpy as np
from autoreject.autoreject import _GlobalAutoReject
from signals import Array, Signal
from sklearn.model_selection import cross_val_score
from store import Case, Options, Output


def run(signal: Signal, data: Array, _options: Options) -> Output:
    window = int(signal.sfreq)
    epochs = data.reshape(signal.channels, -1, window).transpose(1, 0, 2)
    candidates = np.sort(np.ptp(epochs, axis=2).max(axis=1))[len(epochs) // 5 + 1 :]
    scores = [
        cross_val_score(_GlobalAutoReject(signal.channels, window, each), epochs, cv=5).mean()
        for each in candidates
    ]
    return Output(candidates[[np.argmax(scores)]])


def cases() -> Iterator[Case]:
    yield Case("no artefacts", Signal(3, 3700, 100), {}, run)
    yield Case("spikes", Signal(2, 4300, 100, spikes=0.002), {}, run)
    yield Case("spikes over an offset", Signal(4, 6100, 100, seed=4, offset=0.1, spikes=0.001), {}, run)
