"""Cleans FOLDER/in.f64 as a user of each tool would, for bench/cleaning: cleaning.py PEER FOLDER"""

import json
import sys
import time
from pathlib import Path

import mne
import numpy as np
from autoreject import AutoReject
from meegkit.dss import dss_line
from meegkit.star import star
from mne.io import BaseRaw
from numpy.typing import NDArray
from pyprep import NoisyChannels

# The samples, band-passed from 1 to 40 Hz; the stretches given up, in seconds; and the bad channels.
Result = tuple[NDArray[np.float64], list[list[float]], list[str]]


def by_ica(raw: BaseRaw, _mains: float) -> Result:
    """With no EOG channel, the EEG channel that is most skewed by blinks stands in for one."""
    raw.filter(1, 40)
    data = raw.get_data()
    witness = raw.ch_names[np.argmax(np.abs(np.mean(data**3, axis=1)) / np.std(data, axis=1) ** 2)]
    ica = mne.preprocessing.ICA(min(len(data), 20), random_state=0).fit(raw)
    # The default z-score can't reach its threshold among a few components.
    _, scores = ica.find_bads_eog(raw, ch_name=witness)
    return ica.apply(raw, exclude=[np.argmax(np.abs(scores))]).get_data(), [], []


def by_autoreject(raw: BaseRaw, _mains: float) -> Result:
    noisy = NoisyChannels(raw, random_state=0, ransac=False)
    noisy.find_all_bads()
    bads = raw.info["bads"] = [str(name) for name in noisy.get_bads()]
    if len(bads) == len(raw.ch_names):
        raise ValueError("pyprep calls every channel bad")
    raw.interpolate_bads(origin=(0, 0, 0.04)).filter(1, 40)
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True)
    repairs = [count for count in (1, 4) if count < len(raw.ch_names)]
    cleaner = AutoReject(n_interpolate=repairs, cv=4, random_state=0, verbose=False)
    kept, log = cleaner.fit_transform(epochs, return_log=True)
    data, length = raw.get_data(), len(epochs.times)
    for start, epoch in zip(kept.events[:, 0], kept.get_data(), strict=True):
        data[:, start : start + length] = epoch
    onsets = epochs.events[log.bad_epochs, 0] / raw.info["sfreq"]
    return data, [[onset, onset + 1] for onset in onsets], bads


def by_meegkit(raw: BaseRaw, mains: float) -> Result:
    sfreq = raw.info["sfreq"]
    quiet, _ = dss_line(raw.get_data().T, mains, sfreq)
    passed = mne.filter.filter_data(quiet.T, sfreq, 1, 40)
    repaired, _, _ = star(1e6 * passed.T, 2, verbose=False)
    return 1e-6 * repaired.T, [], []


def main(peer: str, folder: Path) -> None:
    mne.set_log_level("ERROR")
    header = json.loads((folder / "in.json").read_text())
    info = mne.create_info(header["chNames"], header["sfreq"], "eeg")
    places = dict(zip(header["chNames"], header["places"], strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    raw = mne.io.RawArray(np.fromfile(folder / "in.f64").reshape(header["shape"]), info)
    cleaner = {"ica": by_ica, "autoreject": by_autoreject, "meegkit": by_meegkit}[peer]
    start = time.perf_counter()
    try:
        data, marked, bads = cleaner(raw, header["mains"])
        result = {"marked": marked, "bads": bads, "seconds": time.perf_counter() - start}
    except (ValueError, RuntimeError) as error:
        data, result = np.empty(0), {"failure": str(error).splitlines()[0]}
    np.ascontiguousarray(data).tofile(folder / "out.f64")
    (folder / "out.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
