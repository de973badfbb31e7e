"""Epochs.filter, resample, crop and set_eeg_reference. The signal's rows are dealt out to four epochs."""

from collections.abc import Iterator

import mne
from signals import Array, Signal
from store import Case, Options, Output

STEPS: list[Options] = [
    {"step": "filter", "lFreq": 8, "hFreq": 30},
    {"step": "filter", "hFreq": 30, "method": "iir"},
    {"step": "resample", "sfreq": 100},
    {"step": "resample", "sfreq": 128, "method": "polyphase"},
    {"step": "crop", "tmin": -0.1, "tmax": 0.333},
    {"step": "crop", "tmin": 0.5, "tmax": 9},
    {"step": "setReference"},
]


def run(signal: Signal, data: Array, options: Options) -> Output:
    data = data.reshape(4, -1, signal.samples)
    epochs = mne.EpochsArray(data, mne.create_info(data.shape[1], signal.sfreq, "eeg"), tmin=-0.25)
    step = options["step"]
    if step == "filter":
        epochs.filter(options.get("lFreq"), options["hFreq"], method=options.get("method", "fir"))
    elif step == "resample":
        epochs.resample(options["sfreq"], method=options.get("method", "fft"))
    elif step == "crop":
        epochs.crop(options["tmin"], options["tmax"])
    else:
        epochs.set_eeg_reference()
    return Output(epochs.get_data())


def cases() -> Iterator[Case]:
    for step in STEPS:
        name = ", ".join(str(value) for value in step.values())
        yield Case(name, Signal(12, 512, 256), step, run)
