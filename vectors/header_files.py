"""Note what MNE-Python and wfdb read from the public BrainVision and WFDB files.

Run as python vectors/header_files.py CORPUS. Samples are kept as one weighted sum a channel.
"""

import hashlib
import json
import sys
from datetime import datetime
from pathlib import Path

import mne
import numpy as np
import wfdb
from edf_files import listed
from numpy.typing import NDArray

DATA = Path(__file__).parent / "data"


def weighted_sum(row: NDArray[np.float64]) -> float:
    """An invalid sample counts as 1."""
    weights = (np.arange(len(row), dtype=np.int64) ** 2 % 1009) / 1009 - 0.25
    return float(np.nan_to_num(row, nan=1) @ weights)


def stamp(date: datetime | None) -> str | None:
    return date and date.replace(tzinfo=None).isoformat(timespec="milliseconds") + "Z"


def describe_brainvision(path: Path) -> dict[str, object]:
    raw = mne.io.read_raw_brainvision(path)
    return {
        "sfreq": raw.info["sfreq"],
        "nTimes": int(raw.n_times),
        "highpass": raw.info["highpass"],
        "lowpass": raw.info["lowpass"],
        "measDate": stamp(raw.info["meas_date"]),
        "chNames": " ".join(raw.ch_names),
        "chTypes": " ".join(raw.get_channel_types()),
        "sums": [weighted_sum(row) for row in raw.get_data()],
        "annotations": listed(raw.annotations),
    }


def describe_wfdb(path: Path) -> dict[str, object]:
    name = str(path.with_suffix(""))
    record = wfdb.rdrecord(name, smooth_frames=False)
    lines = []
    if path.with_suffix(".atr").exists():
        marks = wfdb.rdann(name, "atr")
        for sample, symbol, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True):
            lines.append(f"{sample / marks.fs:.4f} 0.0000 {symbol} {note}".rstrip("\0 "))
    rows = zip(record.e_p_signal, record.units, strict=True)
    return {
        "measDate": stamp(record.base_datetime),
        "chNames": " ".join(record.sig_name),
        "rates": [record.fs * samples for samples in record.samps_per_frame],
        "lengths": [len(row) for row in record.e_p_signal],
        "sums": [weighted_sum(row * (1e-3 if unit == "mV" else 1)) for row, unit in rows],
        "annotations": {"count": len(lines), "digest": hashlib.sha256("\n".join(lines).encode()).hexdigest()},
    }


def main() -> None:
    mne.set_log_level("error")
    formats = [("brainvision", "*.vhdr", describe_brainvision), ("wfdb", "*.hea", describe_wfdb)]
    for folder, pattern, describe in formats:
        cases = {path.name: describe(path) for path in sorted((Path(sys.argv[1]) / folder).glob(pattern))}
        (DATA / f"{folder}-corpus.json").write_text(json.dumps(cases, indent=1) + "\n")


if __name__ == "__main__":
    main()
