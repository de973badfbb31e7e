"""annotate_muscle_zscore. The scores are stored with 0 for NaN."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal
from store import Case, Options, Output, mne_options


def spans(found: mne.Annotations, sfreq: float) -> list[list[object]]:
    return [[round(a["onset"] * sfreq), round(a["duration"] * sfreq), str(a["description"])] for a in found]


def run(signal: Signal, data: Array, options: Options) -> Output:
    raw = signal.raw(data)
    own = dict(options)
    for mark in own.pop("annotations", []):
        raw.annotations.append(**mark)
    found, scores = mne.preprocessing.annotate_muscle_zscore(raw, **mne_options(own))
    unscored = int(np.isnan(scores).sum())
    return Output(np.nan_to_num(scores)[None], {"spans": spans(found, signal.sfreq), "unscored": unscored})


def cases() -> Iterator[Case]:
    low = {"threshold": 0.6}
    marks = [{"onset": 2.0, "duration": 1.5, "description": "bad move"}]
    yield Case("defaults", Signal(8, 9000, 1000, spikes=2e-3), {}, run)
    yield Case("a prime length and offsets", Signal(3, 7919, 600.615, offset=0.3, drift=0.01), low, run)
    yield Case("long good stretches only", Signal(3, 6075, 500), {**low, "minLengthGood": 0.9}, run)
    yield Case("any good stretch", Signal(3, 5000, 500), {"threshold": 0, "minLengthGood": None}, run)
    yield Case("a band", Signal(4, 4000, 256), {**low, "filterFreq": [60, 100]}, run)
    yield Case("gaps", Signal(4, 6000, 512, gaps=((0, 100), (3000, 3400))), low, run)
    yield Case("a BAD annotation", Signal(4, 6000, 500), {**low, "annotations": marks}, run)
    mixed = Signal(4, 5000, 500, types=("eeg", "stim", "eog", "eeg"), bads=("E1",))
    yield Case("bad and other channels", mixed, low, run)
