"""The slow waves of YASA's sw_detect, in a sum of sines that the test builds too."""

from collections.abc import Iterator

import numpy as np
import yasa
from store import Case, Options, Output

FREQS = [0.11, 0.43, 0.617, 0.79, 1.013, 1.37, 1.53, 9.7]
CODES = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "R": 4}
LIMITS = {"durNeg": "dur_neg", "durPos": "dur_pos"}
COLUMNS = ["Start", "NegPeak", "MidCrossing", "PosPeak", "End", "ValNegPeak", "ValPosPeak", "PTP", "Slope"]


def run(options: Options) -> Output:
    sfreq = options["sfreq"]
    times = np.arange(options["seconds"] * sfreq) / sfreq
    microvolts = sum(options["size"] * np.sin(2 * np.pi * freq * times + k) for k, freq in enumerate(FREQS))
    settings = {theirs: options[ours] for ours, theirs in LIMITS.items() if ours in options}
    if "hypnogram" in options:
        settings["hypno"] = np.repeat([CODES[stage] for stage in options["hypnogram"]["stages"]], 30 * sfreq)
    return Output(yasa.sw_detect(microvolts, sfreq, **settings).summary()[COLUMNS].to_numpy().copy())


def cases() -> Iterator[Case]:
    stages = ["N2", "W", "N3", "N3", "R", "N2"]
    variants: dict[str, Options] = {
        "the defaults": {"sfreq": 100, "seconds": 120, "size": 20},
        "waves that are too large": {"sfreq": 50, "seconds": 120, "size": 70},
        "a hypnogram": {"sfreq": 128, "seconds": 180, "size": 25, "hypnogram": {"stages": stages}},
        "several pieces": {"sfreq": 1000, "seconds": 300, "size": 15},
        "other lengths": {"sfreq": 100, "seconds": 120, "size": 25, "durNeg": [0.5, 2], "durPos": [0.4, 2]},
    }
    for name, options in variants.items():
        yield Case(name, None, options, run)
