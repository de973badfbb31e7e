"""Note what MNE-Python reads from the public EDF and BDF files: python vectors/edf_files.py CORPUS.

Samples are kept as one weighted sum a channel: calibration rounds in another order, so a hash cannot match.
"""

import hashlib
import json
import sys
from pathlib import Path

import mne
import numpy as np

TARGET = Path(__file__).parent / "data" / "edf-corpus.json"


def describe(path: Path) -> dict[str, object]:
    if "Hypnogram" in path.name:
        return {"annotations": listed(mne.read_annotations(path))}
    raw = mne.io.read_raw(path, preload=True)
    # A weight for each sample that has no short period, so that a shift or a swap shows.
    weights = (np.arange(raw.n_times, dtype=np.int64) ** 2 % 1009) / 1009 - 0.25
    return {
        "sfreq": raw.info["sfreq"],
        "nTimes": int(raw.n_times),
        "highpass": raw.info["highpass"],
        "lowpass": raw.info["lowpass"],
        "measDate": raw.info["meas_date"].isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "chNames": hashlib.sha256("\n".join(raw.ch_names).encode()).hexdigest(),
        "stim": mne.pick_types(raw.info, stim=True).tolist(),
        "sums": (raw.get_data() @ weights).tolist(),
        "annotations": listed(raw.annotations),
    }


def listed(annotations: mne.Annotations) -> dict[str, object]:
    lines = [f"{a['onset']:.4f} {a['duration']:.4f} {a['description']}" for a in annotations]
    return {"count": len(lines), "digest": hashlib.sha256("\n".join(lines).encode()).hexdigest()}


def main() -> None:
    mne.set_log_level("error")
    paths = sorted((Path(sys.argv[1]) / "edf").iterdir())
    TARGET.write_text(json.dumps({path.name: describe(path) for path in paths}, indent=1) + "\n")


if __name__ == "__main__":
    main()
