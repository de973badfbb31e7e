"""MNE-Python's averages by event type and then their standard errors, with the peaks that get_peak finds."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal, hard_signals
from store import Case, Options, Output


def run(signal: Signal, data: Array, options: Options) -> Output:
    events = np.array([[event["sample"], 0, event["id"]] for event in options["events"]])
    epochs = mne.Epochs(signal.raw(data), events, baseline=None, preload=True)
    ids = sorted(epochs.event_id.values())
    averages = [epochs[str(each)].average() for each in ids]
    errors = [epochs[str(each)].standard_error() for each in ids]
    extras = {"classes": ids, "counts": [each.nave for each in averages], "chNames": averages[0].ch_names}
    if not signal.offset:
        first = averages[-1].copy().pick([0])
        extras["latencies"] = [
            round(first.get_peak(tmin=0.1, tmax=0.4, mode=mode, strict=False)[1], 9)
            for mode in ("pos", "neg", "abs")
        ]
    return Output(np.array([[each.data for each in averages], [each.data for each in errors]]), extras)


def cases() -> Iterator[Case]:
    events = [{"sample": 30 + 97 * k, "id": (12, 3, 3, 7, 3)[k % 5]} for k in range(19)]
    for name, signal in hard_signals(100, 2000):
        yield Case(name, signal, {"events": events}, run)
