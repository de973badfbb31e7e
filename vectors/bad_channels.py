"""pyprep's lists for recordings with planted faults: python vectors/bad_channels.py CORPUS."""

import json
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
from pyprep import NoisyChannels
from signals import Signal, uniform
from store import Options, describe

CRITERIA = {"hfNoise": "hf_noise", "snr": "SNR"}
FILES = ("edf/test.edf", "edf/MB0400FU.EDF", "edf/Newtest17-256.bdf", "brainvision/test.vhdr")
SIGNALS = (
    Signal(19, 15001, 250, common=6e-5),
    Signal(64, 7682, 256, common=3e-5, offset=0.3, drift=0.01),
    Signal(12, 24000, 600.615, common=6e-5, line=2e-5, bads=("E2", "E9")),
    Signal(9, 20000, 100, common=6e-5, spikes=2e-3),
)
# From `start` to `stop`, as parts of the length, a channel becomes gain × itself + noise + level.
# A level of None makes it NaN.
FAULTS: dict[str, list[Options]] = {
    "as it is": [],
    "dead, loud, unrelated, NaN": [
        {"channel": 1, "gain": 0, "level": 1e-3},
        {"channel": 3, "gain": 12},
        {"channel": 4, "gain": 0, "noise": 1e-4},
        {"channel": 6, "start": 0.5, "stop": 0.51, "level": None},
    ],
    "dropouts, hiss": [
        {"channel": 0, "stop": 0.4, "gain": 0},
        {"channel": 2, "start": 0.2, "stop": 0.65, "gain": 0},
        {"channel": 5, "start": 0.6, "gain": 0},
        {"channel": 7, "noise": 6e-5},
    ],
}


def lists(raw: mne.io.BaseRaw, faults: list[Options]) -> dict[str, list[int]]:
    data = raw.get_data()
    for fault in faults:
        at = np.arange(int(fault.get("start", 0) * raw.n_times), int(fault.get("stop", 1) * raw.n_times))
        level = fault.get("level", 0)
        changed = fault.get("gain", 1) * data[fault["channel"], at] + fault.get("noise", 0) * uniform(at, 5)
        data[fault["channel"], at] = np.nan if level is None else changed + level
    noisy = NoisyChannels(mne.io.RawArray(data, raw.info), ransac=False)
    noisy.find_all_bads()
    return {
        name: sorted(map(raw.ch_names.index, getattr(noisy, f"bad_by_{CRITERIA.get(name, name)}")))
        for name in ("nan", "flat", "deviation", "hfNoise", "correlation", "snr", "dropout")
    }


def sources(corpus: Path) -> Iterator[tuple[Options, mne.io.BaseRaw]]:
    for signal in SIGNALS:
        yield {"signal": describe(signal)}, signal.raw(signal.data())
    for file in FILES:
        raw = mne.io.read_raw(corpus / file, preload=True)
        picks = mne.pick_types(raw.info, eeg=True, exclude=[])[:24]
        yield {"file": file, "channels": len(picks)}, raw.pick(picks)


def main() -> None:
    mne.set_log_level("error")
    cases = [
        {**source, "expected": {name: lists(raw, faults) for name, faults in FAULTS.items()}}
        for source, raw in sources(Path(sys.argv[1]))
    ]
    made = {"madeWith": f"pyprep {version('pyprep')}", "faults": FAULTS, "cases": cases}
    (Path(__file__).parent / "data/bad_channels.json").write_text(json.dumps(made) + "\n")


if __name__ == "__main__":
    main()
