"""Write small EEGLAB sets, and note what MNE-Python reads from them and from the public ones.

python vectors/eeglab_files.py CORPUS. Samples are kept as a hash: both sides multiply once by 1e-6.
"""

import hashlib
import json
import sys
from pathlib import Path
from shutil import copy
from tempfile import TemporaryDirectory

import h5py
import mne
import numpy as np
from scipy.io import savemat

DATA = Path(__file__).parent / "data"
Fields = dict[str, object]
Records = list[Fields]


def example(dtype: str, radius: float) -> Fields:
    rng = np.random.default_rng(0)
    chanlocs: Records = [
        {"labels": label, "type": kind, **dict(zip("XYZ", radius * rng.uniform(0.4, 0.7, 3), strict=True))}
        for label, kind in [("Fz", "EEG"), ("Çz", "EEG"), ("VEOG", "EOG"), ("A", "odd")]
    ]
    chanlocs[3].update(X=np.empty(0), Y=np.empty(0), Z=np.empty(0))
    events = [
        ("boundary", 0.5, 10.0),
        ("boundary", 0.5, np.nan),
        ("späť", 90.25, np.empty(0)),
        (7.0, 20.0, 5.0),
        (np.uint8(8), 30.0, 0.0),
        ("boundary", 100.5, 500.0),
        ("lost", np.nan, 0.0),
        ("late", 900.0, 0.0),
    ]
    return {
        "nbchan": 4.0,
        "pnts": 200.0,
        "trials": 1.0,
        "srate": 128.0,
        "data": (50 * rng.standard_normal((4, 200))).astype(dtype),
        "chanlocs": chanlocs,
        "event": [dict(zip(("type", "latency", "duration"), event, strict=True)) for event in events],
    }


def struct_array(records: Records) -> np.ndarray:
    array = np.empty(len(records), [(name, object) for name in records[0]])
    for i, record in enumerate(records):
        array[i] = tuple(record.values())
    return array


def put(group: h5py.Group, name: str, value: object) -> h5py.HLObject:
    """Store a value as MATLAB does with -v7.3."""
    if isinstance(value, dict | list):
        node, kind = group.create_group(name), "struct"
        refs = group.file.require_group("#refs#")
        for field in value if isinstance(value, dict) else value[0]:
            if isinstance(value, dict):
                put(node, field, value[field])
            else:
                targets = [[put(refs, str(len(refs)), record[field]).ref] for record in value]
                node.create_dataset(field, data=targets, dtype=h5py.ref_dtype)
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
    elif np.size(value) == 0:
        node, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
        node.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        array = np.atleast_2d(value).T
        packing = {"chunks": (64, min(3, array.shape[1])), "compression": "gzip"} if len(array) > 64 else {}
        node = group.create_dataset(name, data=array, **packing)
        kind = {"float64": "double", "float32": "single"}.get(array.dtype.name, array.dtype.name)
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def save_hdf5(path: Path, variables: Fields) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_sets(folder: Path) -> None:
    def with_structs(fields: Fields) -> Fields:
        return {name: struct_array(v) if isinstance(v, list) else v for name, v in fields.items()}

    folder.mkdir(exist_ok=True)
    savemat(folder / "top.set", with_structs(example("f4", 85)))
    savemat(folder / "top-compressed.set", with_structs(example("i2", 8.5)), do_compression=True)
    savemat(folder / "inside-compressed.set", {"EEG": with_structs(example("f8", 1))}, do_compression=True)
    savemat(folder / "cells.set", {"EEG": example("f4", 0.09)}, do_compression=True)
    save_hdf5(folder / "hdf5.set", example("f4", 85))


def load(path: Path) -> mne.io.BaseRaw:
    if path.name != "test_raw_h5.set":
        return mne.io.read_raw_eeglab(path, preload=True)
    # The corpus has this set without its samples, so a count stands in for them.
    with TemporaryDirectory() as folder, h5py.File(path) as file:
        size = file["EEG/nbchan"][0, 0] * file["EEG/pnts"][0, 0]
        np.arange(size, dtype="<f4").tofile(Path(folder) / "test_raw.fdt")
        return mne.io.read_raw_eeglab(copy(path, folder), preload=True)


def describe(path: Path) -> Fields:
    raw = load(path)
    return {
        "sfreq": raw.info["sfreq"],
        "nTimes": int(raw.n_times),
        "chNames": raw.ch_names,
        "chTypes": raw.get_channel_types(),
        "samples": hashlib.sha256(np.ascontiguousarray(raw.get_data()).tobytes()).hexdigest(),
        "positions": np.nan_to_num([ch["loc"][:3] for ch in raw.info["chs"]]).round(12).ravel().tolist(),
        "annotations": [[a["onset"], a["duration"], a["description"]] for a in raw.annotations],
    }


def main() -> None:
    mne.set_log_level("error")
    write_sets(DATA / "eeglab")
    for target, folder in [("eeglab/mne", DATA), ("eeglab-corpus", Path(sys.argv[1]))]:
        paths = sorted((folder / "eeglab").glob("*.set"))
        lines = [f'"{path.name}": {json.dumps(describe(path))}' for path in paths]
        (DATA / f"{target}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
