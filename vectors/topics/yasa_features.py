"""The features of YASA's SleepStaging. It rounds them to float32."""

from collections.abc import Iterator

import mne
import yasa
from signals import Array, Signal
from store import Case, Options, Output


def run(signal: Signal, data: Array, options: Options) -> Output:
    roles = options["roles"]
    raw = mne.io.RawArray(data, mne.create_info(roles, signal.sfreq, "eeg"))
    names = {f"{role}_name": role for role in roles}
    features = yasa.SleepStaging(raw, **names, metadata=options.get("sleeper")).get_features()
    # The filter leaves the first and last sample at 0 but for rounding, so their crossings are chance.
    # The test blanks the same values.
    values = features.to_numpy(float, copy=True)
    values[:, features.columns.str.contains("nzc_")] = 0
    values[0, features.columns.str.endswith("nzc")] = values[-1, features.columns.str.endswith("nzc")] = 0
    return Output(values, {"featureNames": list(features.columns)})


def cases() -> Iterator[Case]:
    every = {"roles": ["eeg", "eog", "emg"], "sleeper": {"age": 41.5, "male": True}}
    for name, signal, options in [
        ("EEG alone", Signal(1, 60_500, 100), {"roles": ["eeg"]}),
        ("with EOG, at 256 Hz", Signal(2, 256 * 400, 256), {"roles": ["eeg", "eog"]}),
        ("with EMG, age and sex", Signal(3, 200 * 500, 200), every),
        ("one epoch", Signal(1, 3000, 100), {"roles": ["eeg"]}),
    ]:
        yield Case(name, signal, options, run, ("float64",))
