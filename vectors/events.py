"""Make data/events: python vectors/events.py."""

import json
from itertools import product
from pathlib import Path
from typing import Any

import mne
import numpy as np
from signals import hash32
from store import Options, mne_options

OUT = Path(__file__).parent / "data" / "events"
FIRST_SAMP = 1234


def listed(events: np.ndarray, first: int = FIRST_SAMP) -> list[list[int]]:
    return [[int(sample) - first, int(code)] for sample, _, code in events]


def trigger_cases() -> dict[str, Any]:
    runs = np.arange(60)
    levels = np.array([0, 0, 0, 1, 2, 5, 12, -3])[hash32(runs, 1) % 8]
    stim = np.repeat(np.r_[4, levels, 7], np.r_[3, 1 + hash32(runs, 2) % 5, 4])
    raw = mne.io.RawArray(stim[None], mne.create_info(["STI"], 100, "stim"), first_samp=FIRST_SAMP)
    grid: list[Options] = [
        {"consecutive": c, "output": o} for c, o in product(("increasing", True, False), ("onset", "step"))
    ]
    grid += [{"consecutive": c, "output": "offset", "initialEvent": True} for c in (True, False)]
    grid += [{"minDuration": 0.02}, {"minDuration": 0.035}, {"mask": 6}, {"mask": 4, "maskType": "not_and"}]
    grid += [{"uintCast": True}, {"initialEvent": True}]
    cases = [
        [options, listed(mne.find_events(raw, shortest_event=1, **mne_options(options)))] for options in grid
    ]
    return {"stim": stim.tolist(), "cases": cases}


def annotation_cases() -> list[Any]:
    sets = (
        ["b", "a", "BAD_x", "b", "Edge", "C"],
        ["New Segment/", "Stimulus/S  7", "Response/R 12", "Stimulus/S  7"],
    )
    grid: list[Options] = [
        {},
        {"eventId": None},
        {"regexp": None, "useRounding": False},
        {"regexp": "[bS]"},
        {"chunkDuration": 0.3},
    ]
    cases = []
    for names, options in [*product(sets, grid), (sets[0], {"eventId": {"b": 9, "z": 1}})]:
        raw = mne.io.RawArray(np.zeros((1, 1000)), mne.create_info(1, 100, "eeg"))
        raw.set_annotations(mne.Annotations(0.507 + 1.25 * np.arange(len(names)), 0.9, names))
        events, ids = mne.events_from_annotations(raw, **mne_options(options))
        marks = [{key: mark[key] for key in ("onset", "duration", "description")} for mark in raw.annotations]
        cases.append([options, marks, listed(events, 0), ids])
    return cases


def main() -> None:
    mne.set_log_level("error")
    OUT.mkdir(exist_ok=True)
    events = np.array([[1300, 0, 2], [1450, 2, 32], [70000, 0, 1]])
    for name in ("made-eve.fif", "made.eve"):
        mne.write_events(OUT / name, events, overwrite=True)
    expected = {"triggers": trigger_cases(), "annotations": annotation_cases()}
    (OUT / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
