"""scipy.signal.sosfilt, started from the first sample's steady state."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import iirfilter, sosfilt, sosfilt_zi
from signals import Array, Signal
from store import Case, Options, Output
from topics.iir import BANDS, FAMILIES


def sections(sfreq: float, options: Options) -> Array:
    design = {"ftype": "butter", **options.get("iirParams", {})}
    order = design.pop("order", 4)
    low, high = options.get("lFreq"), options.get("hFreq")
    bands = []
    if low and high:
        bands.append((sorted([low, high]), "bandpass" if low < high else "bandstop"))
    elif low or high:
        bands.append((low or high, "highpass" if low else "lowpass"))
    bands += [([f - f / 400 - 0.5, f + f / 400 + 0.5], "bandstop") for f in options.get("freqs", [])]
    return np.vstack([iirfilter(order, e, btype=kind, fs=sfreq, output="sos", **design) for e, kind in bands])


def run(signal: Signal, data: Array, options: Options) -> Output:
    sos = sections(signal.sfreq, options)
    return Output(sosfilt(sos, data, zi=sosfilt_zi(sos)[:, None, :] * data[None, :, :1])[0])


def cases() -> Iterator[Case]:
    signal = Signal(9, 1501, 500, offset=1e-4)
    for band, edges in BANDS.items():
        for order, family in enumerate(FAMILIES, 3):
            options = {**edges, "iirParams": {**family, "order": order}}
            yield Case(f"{band}, {family['ftype']}", signal, options, run)
    yield Case("two notches", signal, {"freqs": [50, 100]}, run)
    yield Case("a band and a notch", signal, {"lFreq": 1, "hFreq": 100, "freqs": [60]}, run)
    yield Case("the spike band", Signal(3, 3000, 30000), {"lFreq": 250, "hFreq": 5000}, run)
