"""A user's own pipeline and the models' recipes: MNE-Python to filter and resample, then NumPy in place."""

from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

CHAINS = ("FP1 F7 T3 T5 O1", "FP2 F8 T4 T6 O2", "FP1 F3 C3 P3 O1", "FP2 F4 C4 P4 O2")
PAIRS = [[f"EEG {name}-REF" for name in pair] for chain in CHAINS for pair in pairwise(chain.split())]
PAIRED = sorted({name for pair in PAIRS for name in pair})

Windows = NDArray[np.float32]


def cut(data: NDArray[np.float64], window: int) -> NDArray[np.float64]:
    count = data.shape[1] // window
    return data[:, : count * window].reshape(len(data), count, window).swapaxes(0, 1)


def pairs_of(raw: mne.io.BaseRaw) -> NDArray[np.float64]:
    data = raw.get_data()
    anodes, cathodes = ([raw.ch_names.index(name) for name in side] for side in zip(*PAIRS, strict=True))
    return data[anodes] - data[cathodes]


def own(path: Path, n_jobs: int, method: str = "fft") -> Windows:
    raw = mne.io.read_raw_edf(path, preload=True)
    raw.filter(1, 40, n_jobs=n_jobs).notch_filter(50, n_jobs=n_jobs)
    raw.resample(200, method=method, n_jobs=n_jobs)
    return cut(raw.set_eeg_reference("average").get_data(), 800).astype(np.float32, order="C")


def labram(path: Path, n_jobs: int) -> Windows:
    raw = mne.io.read_raw_edf(path, preload=True)
    raw.filter(0.1, 75, n_jobs=n_jobs).notch_filter(50, n_jobs=n_jobs).resample(200, n_jobs=n_jobs)
    data = raw.get_data()
    data *= 1e4
    return cut(data, 2000).astype(np.float32, order="C")


def cbramod(path: Path, n_jobs: int) -> Windows:
    raw = mne.io.read_raw_edf(path, include=PAIRED, preload=True)
    raw.resample(200, n_jobs=n_jobs).filter(0.3, 75, n_jobs=n_jobs).notch_filter(60, n_jobs=n_jobs)
    data = pairs_of(raw)
    data *= 1e4
    return cut(data, 2000).astype(np.float32, order="C")


def biot(path: Path, n_jobs: int) -> Windows:
    raw = mne.io.read_raw_edf(path, include=PAIRED, preload=True)
    windows = cut(pairs_of(raw.resample(200, n_jobs=n_jobs)), 2000)
    windows /= np.quantile(np.abs(windows), 0.95, axis=-1, keepdims=True) + 1e-8
    return windows.astype(np.float32, order="C")


def zuna(path: Path, n_jobs: int) -> Windows:
    """Version 1.1. T1 and T2 have no place in the 10-05 system, so they are left out."""
    raw = mne.io.read_raw_edf(path, exclude=["EEG T1-REF", "EEG T2-REF"], preload=True)
    data = raw.resample(256, n_jobs=n_jobs).filter(0.5, None, n_jobs=n_jobs).get_data()
    data -= data.mean(axis=0)
    windows = cut(data, 1280)
    windows -= windows.mean(axis=-1, keepdims=True)
    windows /= 10 * (windows.std(axis=-1, keepdims=True) + 1e-6)
    return windows.clip(-1, 1, out=windows).astype(np.float32, order="C")
