"""Raw.crop."""

from collections.abc import Iterator

import mne
from signals import Array, Signal
from store import Case, Options, Output, mne_options

SPANS: list[Options] = [
    {"tmin": 1, "tmax": 3},
    {"tmin": 0.29},
    {"tmax": 1.2345},
    {"tmin": 0.002, "tmax": 0.006},
    {"tmin": 2, "tmax": 2},
    {"tmin": 1, "tmax": 4, "includeTmax": False},
]


def run(signal: Signal, data: Array, options: Options) -> Output:
    raw = mne.io.RawArray(data, mne.create_info(len(data), signal.sfreq, "eeg"))
    return Output(raw.crop(**mne_options(options)).get_data())


def cases() -> Iterator[Case]:
    for span in SPANS:
        yield Case(", ".join(f"{k} {v}" for k, v in span.items()), Signal(2, 1000, 250), span, run)
