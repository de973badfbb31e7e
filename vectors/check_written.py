"""Checks what MNE-Python reads from the files that we write. Usage: check_written.py PATH..."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
import pyedflib

ROOT = Path(__file__).parent.parent
INPUTS = {".fif", ".edf", ".bdf", ".vhdr", ".set"}
# Stores the samples beside the written files, and prints the rest of what went in.
CONVERT = """
const { openRaw, writeRaw } = require("exg-native");
const [path, folder] = process.argv.slice(1);
openRaw(path).then(async (raw) => {
  const { data, ...fields } = await raw.read();
  require("node:fs").writeFileSync(`${folder}/samples`, data);
  for (const extension of ["fif", "vhdr"]) await writeRaw(raw, `${folder}/out.${extension}`);
  for (const extension of ["edf", "bdf"])
    await writeRaw(raw, `${folder}/out.${extension}`).catch(({ message }) => console.error(message));
  const chPos = [...fields.chPos.data];
  console.log(JSON.stringify({ ...fields, ...raw.info, chPos, firstSamp: raw.firstSamp }));
});
"""


def check_records(path: Path, samples: np.ndarray, given: dict) -> None:
    """EDF or BDF: a strict reader opens it, and outside gaps MNE-Python is within half a step."""
    with pyedflib.EdfReader(str(path)) as file:
        headers = file.getSignalHeaders()
    raw = mne.io.read_raw(path, stim_channel=False, verbose="error")
    np.testing.assert_allclose(raw.info["sfreq"], given["sfreq"], rtol=1e-6)
    recorded = np.ones(samples.shape[1], bool)
    for mark in given["annotations"]:
        if mark["description"] == "BAD_ACQ_SKIP":
            first, last = mark["onset"], mark["onset"] + mark["duration"]
            recorded[max(int(first * given["sfreq"]), 0) : int(last * given["sfreq"]) + 2] = False
    for header, row, expected in zip(headers, raw.get_data(stop=len(recorded)), samples, strict=True):
        span = header["physical_max"] - header["physical_min"]
        size = {"uV": 1e-6, "mV": 1e-3}.get(header["dimension"], 1)
        step = size * span / (header["digital_max"] - header["digital_min"])
        np.testing.assert_allclose(row[recorded], expected[recorded], atol=0.5001 * step, rtol=1e-12)
    assert len(raw.annotations) >= len(given["annotations"]), "annotations"


def check(path: Path, folder: Path) -> None:
    done = subprocess.run(["node", "-e", CONVERT, path, folder], cwd=ROOT, capture_output=True, text=True)
    if done.returncode != 0:
        print("refused", path.name, [line for line in done.stderr.splitlines() if "Error:" in line][:1])
        return
    given = json.loads(done.stdout)
    samples = np.fromfile(folder / "samples").reshape(given["shape"])
    triggers = np.array(given["chTypes"]) == "stim"
    marks = given["annotations"]
    for extension in ("fif", "vhdr"):
        raw = mne.io.read_raw(folder / f"out.{extension}", verbose="error")
        data = raw.get_data()
        assert raw.ch_names == given["chNames"], "names"
        np.testing.assert_allclose(raw.info["sfreq"], given["sfreq"], rtol=1e-15)
        np.testing.assert_allclose(data, samples, rtol=2**-23)
        whole = samples[triggers] % 1 == 0
        np.testing.assert_array_equal(data[triggers][whole], samples[triggers][whole])
        slack = 2e-6 if extension == "fif" else 0.51 / given["sfreq"]
        onsets = [mark["onset"] for mark in marks]
        np.testing.assert_allclose(raw.annotations.onset - raw.first_time, onsets, atol=slack, rtol=0)
        texts = [mark["description"] for mark in marks]
        if extension == "vhdr":
            texts = [
                t if "/" in t else f"{t}/" if re.match("(?i)bad|edge", t) else f"Comment/{t}" for t in texts
            ]
        assert sorted(raw.annotations.description) == sorted(texts), "descriptions"
        assert (raw.info["meas_date"] is None) == (given["measDate"] is None), "date"
        if extension == "fif":
            assert raw.get_channel_types() == given["chTypes"], "types"
            assert (raw.info["bads"], raw.first_samp) == (given["bads"], given["firstSamp"]), (
                "bads, first sample"
            )
            positions = np.nan_to_num([channel["loc"][:3] for channel in raw.info["chs"]])
            np.testing.assert_allclose(positions.ravel(), given["chPos"], rtol=2**-23, atol=1e-12)
    for written in folder.glob("out.?df"):
        check_records(written, samples, given)
    print("equal  ", path.name, done.stderr.strip()[:200])


def main() -> int:
    failures = 0
    for given in map(Path, sys.argv[1:]):
        for path in sorted(given.rglob("*")) if given.is_dir() else [given]:
            if path.suffix.lower() not in INPUTS:
                continue
            with tempfile.TemporaryDirectory() as folder:
                try:
                    check(path.resolve(), Path(folder))
                except Exception as error:
                    failures += 1
                    print("DIFFERS", path.name, repr(error)[:400])
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
