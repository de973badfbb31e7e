"""Raw.notch_filter."""

from collections.abc import Iterator

import numpy as np
from signals import RATES, Array, Signal, hard_signals
from store import Case, Options, Output, mne_options

OTHERS: list[Options] = [
    {"freqs": [50, 100, 150]},
    {"freqs": [120, 60], "notchWidths": [4, 2], "transBandwidth": 2},
    {"freqs": [50, 100], "notchWidths": 3, "firWindow": "blackman"},
    {"freqs": 50, "phase": "zero-double"},
    {"freqs": 50, "phase": "minimum"},
    {"freqs": 50, "filterLength": "10s"},
]


def run(signal: Signal, data: Array, options: Options) -> Output:
    arrays = {
        key: np.array(value, float) if isinstance(value, list) else value for key, value in options.items()
    }
    return Output(signal.raw(data).notch_filter(**mne_options(arrays)).get_data())


def cases() -> Iterator[Case]:
    for sfreq in RATES:
        yield Case(f"60 Hz at {sfreq} Hz", Signal(2, int(12 * sfreq), sfreq), {"freqs": 60}, run)
    for name, signal in hard_signals(256, 5000):
        yield Case(name, signal, {"freqs": 50}, run)
    yield Case("mains 500 times the EEG", Signal(2, 9000, 500, line=0.01), {"freqs": [50, 150]}, run)
    yield Case("gaps", Signal(2, 9000, 256, gaps=((3000, 3500),)), {"freqs": 50}, run)
    for options in OTHERS:
        yield Case(str(options), Signal(2, 7001, 500, line=1e-4), options, run)
