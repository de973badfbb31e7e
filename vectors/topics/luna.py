"""The LUNA pipeline, step by step in MNE-Python. The signal's channels are ELECTRODES, in that order."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal
from store import Case, Options, Output

ELECTRODES = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ A1 A2"
TCP = (
    "FP1-F7 F7-T3 T3-T5 T5-O1 FP2-F8 F8-T4 T4-T6 T6-O2 T3-C3 C3-CZ CZ-C4 C4-T4 "
    "FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2 A1-T3 T4-A2"
)


def run(signal: Signal, data: Array, options: Options) -> Output:
    names = ELECTRODES.split()
    pairs = [(p["anode"], p["cathode"]) for p in options.get("montage", [])] or [
        p.split("-") for p in TCP.split()
    ]
    target = options.get("targetSfreq", 256)
    window = int(options.get("epochDur", 5) * target)
    epochs, onsets = [], []
    for segment in signal.segments:
        raw = mne.io.RawArray(data[:, segment].copy(), mne.create_info(names, signal.sfreq, "eeg"))
        raw.filter(options.get("bandpassLow", 0.1), options.get("bandpassHigh", 75))
        if notch := options.get("notchFreq", 60):
            raw.notch_filter(notch)
        x = raw.resample(target, method=options.get("resampleMethod", "fft")).get_data()
        derived = np.array([x[names.index(a)] - x[names.index(b)] for a, b in pairs])
        for start in range(0, derived.shape[1] - window + 1, window):
            epochs.append(derived[:, start : start + window])
            onsets.append(segment.start / signal.sfreq + start / target)
    return Output(np.array(epochs) * (1 if options.get("units") == "V" else 1e6), {"onsets": onsets})


def cases() -> Iterator[Case]:
    for sfreq in (200, 250, 256, 400, 512):
        yield Case(f"{sfreq} Hz", Signal(21, 47 * sfreq + 3, sfreq), {}, run)
    # The two filters run as one from 4,951 samples on.
    for samples in (1300, 4200, 4950, 4951, 8300):
        yield Case(f"{samples} samples", Signal(21, samples, 250, offset=0.01), {}, run)
    yield Case("offsets, drift and mains", Signal(21, 20000, 250, offset=0.3, drift=0.01, line=1e-3), {}, run)
    yield Case("a large common mode", Signal(21, 9000, 250, common=5e-3, spikes=2e-3), {}, run)
    yield Case("gaps", Signal(21, 12000, 200, gaps=((3000, 3400), (3500, 4000))), {}, run)
    montage = [
        {"name": "mid", "anode": "FZ", "cathode": "PZ"},
        {"name": "ears", "anode": "A2", "cathode": "A1"},
    ]
    others: list[Options] = [
        {"resampleMethod": "polyphase"},
        {"notchFreq": None, "units": "V"},
        {"bandpassLow": 1, "bandpassHigh": 40, "notchFreq": 50, "targetSfreq": 128, "epochDur": 2.5},
        {"montage": montage},
    ]
    for options in others:
        yield Case(", ".join(options), Signal(21, 10000, 250), options, run)
