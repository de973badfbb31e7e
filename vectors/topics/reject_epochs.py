"""Epochs.drop_bad on fixed windows of a second, under BAD annotations."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal
from store import Case, Options, Output

MARKS = [(2.0, 1.0, "BAD_blink"), (5.5, 0.0, "bad pop"), (7.9, 0.2, "BAD_move"), (11.0, 2.0, "stage 2")]


def run(signal: Signal, data: Array, options: Options) -> Output:
    names = [f"E{c + 1}" for c in range(len(data))]
    raw = mne.io.RawArray(data, mne.create_info(names, signal.sfreq, "eeg"))
    raw.info["bads"] = ["E2"]
    raw.set_annotations(mne.Annotations(*zip(*MARKS, strict=True)))
    epochs = mne.make_fixed_length_epochs(raw, reject_by_annotation=options.get("byAnnotation", True))
    epochs.drop_bad(reject=options.get("reject"), flat=options.get("flat"))
    return Output(epochs.get_data(), {"dropLog": [list(entry) for entry in epochs.drop_log]})


def cases() -> Iterator[Case]:
    signal = Signal(4, 2000, 100)
    spans = np.ptp(signal.data().reshape(4, 20, 100), axis=2)
    flat, reject = ({"eeg": float(bound)} for bound in np.quantile(spans, [0.1, 0.85]))
    rules: dict[str, Options] = {
        "annotations": {},
        "reject": {"reject": reject, "byAnnotation": False},
        "reject, flat and annotations": {"reject": reject, "flat": flat},
    }
    marks = [{"onset": onset, "duration": span, "description": text} for onset, span, text in MARKS]
    for name, options in rules.items():
        yield Case(name, signal, {**options, "annotations": marks}, run)
