"""compute_psd, compute_tfr and band power. With `epochs`, the signal's rows are dealt out to that many."""

from collections.abc import Iterator

import mne
import numpy as np
from scipy.signal import welch
from signals import Array, Signal, hard_signals
from store import Case, Options, Output, mne_options

TMIN = -1.0
BANDS = [(0.5, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
WELCH: list[Options] = [
    {"nFft": 256, "nOverlap": 128, "window": "hann", "fmin": 1, "fmax": 40},
    {"nFft": 701, "nPerSeg": 300, "nOverlap": 17, "window": "blackman"},
    {"nFft": 221, "window": "boxcar", "removeDc": False},
    {"nFft": 500, "average": "median"},
    {"nFft": 1000, "average": "median", "tmin": 1.003, "tmax": 21, "picks": ["E3", "E1"]},
]
MULTITAPER: list[Options] = [
    {},
    {"bandwidth": 4, "normalization": "full", "fmin": 2, "fmax": 40},
    {"bandwidth": 100},
    {"bandwidth": 0.4},
    {"lowBias": False, "removeDc": False, "tmin": -0.5, "tmax": 1},
    {"adaptive": True},
    {"adaptive": True, "bandwidth": 3, "fmin": 5, "fmax": 30, "lowBias": False},
    {"adaptive": True, "maxIter": 2},
    {"method": "welch"},
]


def instance(signal: Signal, data: Array, options: Options) -> mne.io.RawArray | mne.EpochsArray:
    if "epochs" not in options:
        return signal.raw(data)
    data = data.reshape(options["epochs"], -1, signal.samples)
    return mne.EpochsArray(data, mne.create_info(data.shape[1], signal.sfreq, "eeg"), tmin=TMIN)


def psd(signal: Signal, data: Array, options: Options) -> Output:
    spectrum = instance(signal, data, options).compute_psd(**mne_options(options["with"]))
    extras = {"freqs.0": spectrum.freqs[0], f"freqs.{len(spectrum.freqs) - 1}": spectrum.freqs[-1]}
    names = {} if "epochs" in options else {"chNames": spectrum.ch_names}
    return Output(spectrum.get_data(picks="all", exclude=()), extras | names)


def band_power(signal: Signal, data: Array, options: Options) -> Output:
    data = instance(signal, data, options).get_data()
    freqs, density = welch(data, signal.sfreq, "hamming", min(int(4 * signal.sfreq), signal.samples))
    power = np.stack([density[..., (freqs >= a) & (freqs < b)].sum(-1) * freqs[1] for a, b in BANDS], -1)
    return Output(power / power.sum(-1, keepdims=True) if options["with"].get("relative") else power)


def morlet(signal: Signal, data: Array, options: Options) -> Output:
    given = mne_options(options["with"])
    epochs = instance(signal, data, options).get_data()
    result = mne.time_frequency.tfr_array_morlet(epochs, signal.sfreq, **({"output": "power"} | given))
    return Output(np.stack([result.real, result.imag], -1) if np.iscomplexobj(result) else result)


def erds(signal: Signal, data: Array, options: Options) -> Output:
    given = {"average": True} | mne_options(options["with"])
    baseline = tuple(given.pop("baseline"))
    power = instance(signal, data, options).compute_tfr("morlet", **given)
    return Output(power.apply_baseline(baseline, mode="percent").get_data())


def case(step: str, name: str, signal: Signal, given: Options, epochs: int | None = None) -> Case:
    compute = {"psd": psd, "bandPower": band_power, "tfrMorlet": morlet, "erds": erds}[step]
    options = {"step": step, "with": given} | ({"epochs": epochs} if epochs else {})
    return Case(f"{step}, {name} {given or ''}".strip(), signal, options, compute)


def cases() -> Iterator[Case]:
    for name, signal in hard_signals(250, 6000):
        yield case("psd", name, signal, {})
    for given in WELCH:
        yield case("psd", "a recording", Signal(5, 6000, 250), given)
    gapped = Signal(3, 9000, 250, gaps=((700, 900), (6000, 6100)))
    for given in ({}, {"nFft": 512, "nOverlap": 100, "average": "median"}, {"rejectByAnnotation": False}):
        yield case("psd", "gaps", gapped, given)
    for samples in (9, 10, 30_011):
        yield case("psd", f"{samples} samples", Signal(2, samples, 250), {"method": "multitaper"})
    for samples in (701, 768):
        for given in MULTITAPER:
            yield case("psd", f"epochs of {samples}", Signal(9, samples, 256, line=2e-4), given, 3)
    for given in ({}, {"relative": True}):
        yield case("bandPower", "a recording", Signal(5, 6000, 250), given)
        yield case("bandPower", "epochs", Signal(6, 512, 256), given, 2)
    trials, freqs = Signal(18, 701, 256, offset=1e-4), [6, 10.5, 31, 128]
    for output in ("power", "phase", "complex", "avg_power", "itc"):
        for decim in (1, 3, 14):
            yield case(
                "tfrMorlet", "epochs", trials, {"freqs": freqs[:3], "output": output, "decim": decim}, 6
            )
    for zero_mean in (True, False):
        given = {"freqs": freqs, "nCycles": [1, 2, 3.5, 9], "zeroMean": zero_mean, "decim": 4}
        yield case("tfrMorlet", "few cycles", trials, given, 6)
    for given in ({"baseline": [None, 0]}, {"baseline": [-0.7, -0.1], "average": False, "decim": 5}):
        yield case("erds", "epochs", trials, {"freqs": freqs[:3]} | given, 6)
