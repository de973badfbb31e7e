"""The EMG envelope from SciPy's butter, iirnotch and sosfiltfilt, and a direct sum for the moving RMS."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, filtfilt, iirnotch, sosfiltfilt
from signals import Array, Signal, hard_signals
from store import Case, Options, Output


def envelope(x: Array, sfreq: float, options: Options) -> Array:
    order = options.get("order", 4)
    low, high = options.get("lFreq", 20), options.get("hFreq", min(450, 0.45 * sfreq))
    edges, kind = ([low, high], "bandpass") if high else (low, "highpass")
    x = sosfiltfilt(butter(order, edges, kind, fs=sfreq, output="sos"), x)
    for freq in np.atleast_1d(options.get("notch", [])):
        x = filtfilt(*iirnotch(freq, 30, sfreq), x)
    if options.get("method") == "lowpass":
        return sosfiltfilt(butter(order, options.get("cutoff", 6), fs=sfreq, output="sos"), np.abs(x))
    box = np.ones(round(options.get("window", 0.1) * sfreq))
    centred = slice((box.size - 1) // 2, (box.size - 1) // 2 + x.size)
    return np.sqrt(np.convolve(x**2, box)[centred] / np.convolve(np.ones(x.size), box)[centred])


def run(signal: Signal, data: Array, options: Options) -> Output:
    for row, kind in zip(data, signal.ch_types, strict=True):
        if kind == "emg" or (kind != "stim" and "emg" not in signal.ch_types):
            for segment in signal.segments:
                row[segment] = envelope(row[segment], signal.sfreq, options)
    return Output(data)


def cases() -> Iterator[Case]:
    signals = {
        **dict(hard_signals(1000, 4000)),
        **{f"{sfreq} Hz": Signal(2, 3000, sfreq) for sfreq in (200, 600.615, 2000)},
        "gaps": Signal(2, 4000, 1000, gaps=((1000, 1500), (1560, 2001))),
        "EMG among others": Signal(3, 2000, 1000, types=("eeg", "emg", "stim")),
    }
    for name, signal in signals.items():
        for method in ("rms", "lowpass"):
            yield Case(f"{method}, {name}", signal, {"method": method}, run)
    variants: dict[str, Options] = {
        "a notch": {"notch": 50},
        "two notches": {"notch": [50, 150], "method": "lowpass"},
        "an odd window": {"window": 0.051},
        "a window longer than the recording": {"window": 10},
        "a high-pass of odd order": {"hFreq": None, "order": 3, "method": "lowpass", "cutoff": 10},
        "another band": {"lFreq": 10, "hFreq": 300, "order": 2},
    }
    for name, options in variants.items():
        yield Case(name, Signal(2, 3001, 1000, line=1e-4), options, run)
