"""annotate_amplitude. The values are each annotation's onset and duration."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal
from store import Case, Options, Output, mne_options


def run(signal: Signal, data: Array, options: Options) -> Output:
    found, bads = mne.preprocessing.annotate_amplitude(signal.raw(data), **mne_options(options))
    extras = {"bads": list(dict.fromkeys(bads)), "kinds": "".join(text[4] for text in found.description)}
    return Output(np.column_stack([found.onset, found.duration]), extras)


def cases() -> Iterator[Case]:
    both = {"flat": 5e-6, "peak": 2e-5}
    yield Case("both bounds", Signal(4, 3000, 600.615), both, run)
    yield Case("single steps", Signal(3, 2000, 100, spikes=2e-3), {"peak": 1e-3, "flat": 1e-7}, run)
    gaps = Signal(3, 1200, 500, gaps=((0, 20), (300, 350), (352, 400), (1100, 1200)))
    yield Case("gaps", gaps, {"flat": 2e-5, "minDuration": 0.02, "badPercent": 100}, run)
    yield Case("some go bad", Signal(8, 2000, 400), {**both, "badPercent": 7}, run)
    mixed = Signal(5, 2000, 400, types=("ecog", "stim", "eeg", "eeg", "seeg"), bads=("E3",))
    by_type = {"flat": {"eeg": 0, "ecog": 1, "seeg": 2e-6}, "peak": {"eeg": 0, "ecog": 1, "seeg": 3e-5}}
    yield Case("bounds by type and a bad channel", mixed, by_type, run)
    yield Case("picks", Signal(4, 2000, 600), {**both, "picks": ["E2"]}, run)
