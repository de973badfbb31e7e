"""mne.Epochs. Event k lies at sample 10 + 131 k, with the id 1 + k mod 3."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal
from store import Case, Options, Output, mne_options

EVENTS = np.array([[10 + 131 * k, 0, 1 + k % 3] for k in range(24)])
TYPES = ("eeg", "eeg", "eog", "stim", "misc", "eeg")
GRID: list[Options] = [
    {},
    {"tmin": -0.101, "tmax": 0.333, "baseline": [-0.05, 0.1], "eventId": [1, 3]},
    {"tmin": 0, "tmax": 0.2, "baseline": None, "picks": ["E6", "E3"], "rejectByAnnotation": False},
    {"baseline": [None, None], "eventId": {"left": 2}},
    {"reject": {"eeg": 3e-4, "eog": 3e-4}},
    {"flat": {"eeg": 9e-5}, "reject": {"eog": 3e-4}},
    {"reject": {"eeg": 3e-4}, "rejectTmin": -0.05, "rejectTmax": 0.21},
]


def run(signal: Signal, data: Array, options: Options) -> Output:
    given = mne_options(options)
    if given.get("baseline"):
        given["baseline"] = tuple(given["baseline"])
    epochs = mne.Epochs(signal.raw(data), EVENTS, preload=True, **given)
    events = [{"sample": int(sample), "id": int(code)} for sample, _, code in epochs.events]
    extras = {"events": events, "dropLog": epochs.drop_log, "tmin": epochs.tmin, "chNames": epochs.ch_names}
    return Output(epochs.get_data(), extras)


def cases() -> Iterator[Case]:
    for sfreq in (250, 600.615):
        signal = Signal(
            6, 3050, sfreq, offset=1e-3, spikes=5e-4, types=TYPES, bads=("E2",), gaps=((1500, 1530),)
        )
        for options in GRID:
            yield Case(f"{options} at {sfreq} Hz", signal, options, run)
