"""mne.filter.resample on bare samples."""

from collections.abc import Iterator

import mne
from signals import Array, Signal
from store import Case, Options, Output


def run(signal: Signal, data: Array, options: Options) -> Output:
    return Output(mne.filter.resample(data, options["sfreq"], signal.sfreq, npad=options["npad"]))


def cases() -> Iterator[Case]:
    for sfreq in (250, 600.615):
        for npad in ("auto", 100):
            options = {"sfreq": 256, "npad": npad}
            yield Case(f"{sfreq} to 256 Hz, npad {npad}", Signal(1, 2003, sfreq), options, run)
