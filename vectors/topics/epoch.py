"""mne.make_fixed_length_epochs; plain slices for gaps and for a window of a fractional length."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal, hard_signals
from store import Case, Options, Output


def with_mne(signal: Signal, data: Array, options: Options) -> Output:
    epochs = mne.make_fixed_length_epochs(signal.raw(data), preload=True, **options)
    return Output(epochs.get_data(), {"onsets": (epochs.events[:, 0] / signal.sfreq).tolist()})


def with_slices(signal: Signal, data: Array, options: Options) -> Output:
    size = int(options["duration"] * signal.sfreq)
    starts = [at for s in signal.segments for at in range(s.start, s.stop - size + 1, size)]
    windows = np.array([data[:, at : at + size] for at in starts]).reshape(-1, signal.channels, size)
    return Output(windows, {"onsets": [at / signal.sfreq for at in starts]})


def cases() -> Iterator[Case]:
    for name, signal in hard_signals(256, 3000):
        yield Case(name, signal, {"duration": 5}, with_mne)
    for samples in (1280, 3839, 3840):
        yield Case(f"{samples} samples", Signal(2, samples, 256), {"duration": 5}, with_mne)
    for overlap in (0.5, 1, 1.75):
        yield Case(
            f"{overlap} s of overlap", Signal(3, 2500, 200), {"duration": 2, "overlap": overlap}, with_mne
        )
    yield Case("a fractional rate", Signal(2, 7001, 600.615), {"duration": 1}, with_slices)
    yield Case("less than one window", Signal(2, 1279, 256), {"duration": 5}, with_slices)
    yield Case("gaps", Signal(2, 4000, 256, gaps=((1100, 1301), (1500, 2000))), {"duration": 2}, with_slices)
