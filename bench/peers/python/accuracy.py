"""MNE-Python's float64 results for bench/accuracy/cases.ts: accuracy.py FOLDER F32 FIF EDF NAME..."""

import sys
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw
from numpy.typing import NDArray
from pipeline import preprocess
from scipy.stats import zscore
from workloads.luna import luna

Array = NDArray[np.float64]


def with_offsets(raw: BaseRaw) -> BaseRaw:
    offsets = 0.3 * (2 * np.arange(raw.info["nchan"]) / (raw.info["nchan"] - 1) - 1)
    return mne.io.RawArray(raw.get_data() + offsets[:, None], raw.info)


def cases(fif: Path, edf: Path) -> dict[str, Callable[[BaseRaw], Array]]:
    return {
        "FIF samples": lambda _: mne.io.read_raw_fif(fif).get_data(),
        "EDF samples": lambda _: mne.io.read_raw_edf(edf).get_data(),
        "FIR taps, 1 to 40 Hz": lambda raw: mne.filter.create_filter(None, raw.info["sfreq"], 1, 40),
        "filter, above 0.5 Hz": lambda raw: raw.filter(0.5, None).get_data(),
        "filter, 1 to 40 Hz": lambda raw: raw.filter(1, 40).get_data(),
        "filter, IIR, 1 to 40 Hz": lambda raw: raw.filter(1, 40, method="iir").get_data(),
        "notchFilter, 60 Hz": lambda raw: raw.notch_filter(60).get_data(),
        "resample to 256 Hz": lambda raw: raw.resample(256).get_data(),
        "resample to 100 Hz": lambda raw: raw.resample(100).get_data(),
        "resample, polyphase, to 256 Hz": lambda raw: raw.resample(256, method="polyphase").get_data(),
        "setReference, average": lambda raw: raw.set_eeg_reference("average").get_data(),
        "zscore, by channel": lambda raw: zscore(raw.get_data(), axis=1),
        "epoch and baselineCorrect": lambda raw: (
            mne.make_fixed_length_epochs(raw, 2, preload=True).apply_baseline((None, None)).get_data()
        ),
        "preprocess": lambda raw: preprocess(raw, 1, np.float64),
        "preprocess, offsets up to 300 mV": lambda raw: preprocess(with_offsets(raw), 1, np.float64),
        "preprocessLuna, from EDF": lambda _: luna(edf, 1, np.float64),
    }


def main() -> None:
    mne.set_log_level("error")
    folder, samples, fif, edf = map(Path, sys.argv[1:5])
    like = mne.io.read_info(fif)
    info = mne.create_info(like["nchan"], like["sfreq"], "eeg")
    data = np.fromfile(samples, "<f4").reshape(info["nchan"], -1)
    for i, name in enumerate(sys.argv[5:]):
        result = cases(fif, edf)[name](mne.io.RawArray(data.astype(np.float64), info.copy()))
        np.asarray(result, "<f8").tofile(folder / f"{i}.f64")
    print(mne.__version__)


if __name__ == "__main__":
    main()
