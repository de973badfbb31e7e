"""Write small FIF files with MNE-Python, and what it reads from them: python vectors/fif_files.py [CORPUS].

With CORPUS, the folder of public recordings, digests of what MNE-Python reads from those are renewed too.
"""

import hashlib
import html
import json
import shutil
import sys
from pathlib import Path

import mne
import numpy as np

FOLDER = Path(__file__).parent / "data" / "fif"
SFREQ = 100.0


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def describe(path: Path) -> dict[str, object]:
    raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
    positions = np.nan_to_num([ch["loc"][:3] for ch in raw.info["chs"]]).astype(np.float64)
    date = raw.info["meas_date"]
    return {
        "sfreq": raw.info["sfreq"],
        "nTimes": int(raw.n_times),
        "firstSamp": int(raw.first_samp),
        "bads": list(raw.info["bads"]),
        "highpass": raw.info["highpass"],
        "lowpass": raw.info["lowpass"],
        "measDate": date and date.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "chNames": digest("\n".join(raw.ch_names).encode()),
        "chTypes": digest("\n".join(raw.get_channel_types()).encode()),
        # Adding zero turns -0.0 into 0.0.
        "chPos": digest((positions + 0.0).tobytes()),
        "data": digest((raw.get_data() + 0.0).tobytes()),
        # MNE-Python leaves most of the character references that it wrote; we give the text back.
        "annotations": [
            [a["onset"] - raw.first_time, a["duration"], html.unescape(a["description"])]
            for a in raw.annotations
        ],
    }


def make_raw(*, dated: bool = True, first_samp: int = 1234) -> mne.io.RawArray:
    names = ["Cz", "A name: longer than fifteen", "ECG", "STI 014"]
    info = mne.create_info(names, SFREQ, ["eeg", "eeg", "ecg", "stim"])
    for i, ch in enumerate(info["chs"]):
        ch["cal"], ch["range"] = 1e-7 * (i + 1), 0.3
    info["chs"][0]["loc"][:3] = [0.01, -0.02, 0.1]
    info["bads"] = [names[1]]
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 5e-5, (4, 350)), info, first_samp=first_samp)
    if dated:
        raw.set_meas_date((1_600_000_000, 250_000))
    return raw.set_annotations(mne.Annotations([0.25, 3.0], [0.1, 0.0], ["eyes: open", "发作 µ"]))


def write_files() -> list[Path]:
    for fmt in ("short", "int", "single", "double"):
        make_raw().save(FOLDER / f"{fmt}_raw.fif", fmt=fmt)
    make_raw(dated=False).save(FOLDER / "undated_raw.fif.gz")
    skipped = make_raw(first_samp=0)
    skipped.annotations.append(1.0, 1.0, "BAD_ACQ_SKIP")
    skipped.save(FOLDER / "skip_raw.fif", buffer_size_sec=0.5)
    # MNE-Python keeps 1 MiB of each part free.
    make_raw().save(FOLDER / "split_raw.fif", split_size=2**20 + 6000, buffer_size_sec=0.5)
    epochs = mne.make_fixed_length_epochs(make_raw().crop(0, 0.5), 0.1, preload=True)
    epochs.save(FOLDER / "other-epo.fif")
    epochs.average().save(FOLDER / "other-ave.fif")
    return sorted([*FOLDER.glob("*_raw.fif"), *FOLDER.glob("*_raw.fif.gz")])


def write_expected(target: Path, root: Path, paths: list[Path]) -> None:
    expected = {path.relative_to(root).as_posix(): describe(path) for path in paths}
    target.write_text(json.dumps(expected, indent=1) + "\n")


def main() -> None:
    mne.set_log_level("error")
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    write_expected(FOLDER / "expected.json", FOLDER, write_files())
    if len(sys.argv) > 1:
        corpus = Path(sys.argv[1])
        write_expected(FOLDER.with_name("fif-corpus.json"), corpus, sorted(corpus.glob("*/*_raw.fif")))


if __name__ == "__main__":
    main()
