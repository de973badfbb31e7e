"""FIR taps from mne.filter.create_filter."""

from collections.abc import Iterator

import mne
from signals import RATES
from store import Case, Options, Output, mne_options

BANDS = {"high-pass": (0.5, None), "low-pass": (None, 40), "band-pass": (1, 40), "band-stop": (45, 20)}
OTHERS: list[Options] = [
    {"lFreq": 0.1, "hFreq": 75},
    {"lFreq": 30, "hFreq": None},
    {"lFreq": None, "hFreq": 1},
    {"lFreq": None, "hFreq": 127},
    {"lFreq": 8, "hFreq": 12},
    {"lFreq": 1, "hFreq": 40, "lTransBandwidth": 0.5, "hTransBandwidth": 3},
    {"lFreq": 1, "hFreq": None, "filterLength": 2001},
    {"lFreq": 1, "hFreq": 40, "firWindow": "hann"},
    {"lFreq": 1, "hFreq": 40, "firWindow": "blackman"},
    {"lFreq": 1, "hFreq": 40, "filterLength": "10s"},
    {"lFreq": None, "hFreq": 40, "filterLength": "900ms", "phase": "zero-double"},
    {"lFreq": None, "hFreq": 40, "phase": "minimum"},
    {"lFreq": 1, "hFreq": 40, "phase": "minimum"},
    {"lFreq": 0.5, "hFreq": None, "phase": "minimum"},
]


def design(options: Options) -> Output:
    return Output(mne.filter.create_filter(None, **mne_options(options)))


def cases() -> Iterator[Case]:
    for sfreq in RATES:
        for band, (low, high) in BANDS.items():
            yield Case(f"{band} at {sfreq} Hz", None, {"sfreq": sfreq, "lFreq": low, "hFreq": high}, design)
    for options in OTHERS:
        name = ", ".join(f"{key} {value}" for key, value in options.items() if value is not None)
        yield Case(name, None, {"sfreq": 256, **options}, design)
