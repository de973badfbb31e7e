"""python vectors/sleep.py trains tiny models on made-up numbers, and stores what LightGBM and YASA give."""

import json
from pathlib import Path
from typing import Any

import lightgbm
import mne
import numpy as np
import yasa
from signals import Array, Signal

FOLDER = Path(__file__).parent / "data" / "sleep"
SETTINGS = {
    "objective": "multiclass",
    "num_leaves": 6,
    "min_data_in_leaf": 5,
    "verbose": -1,
    "num_threads": 1,
}
rng = np.random.default_rng(0)


def train(name: str, data: lightgbm.Dataset, rounds: int, **settings: object) -> lightgbm.Booster:
    booster = lightgbm.train({**SETTINGS, **settings}, data, rounds)
    (FOLDER / name).write_text(booster.model_to_string().partition("feature_importances")[0])
    return booster


def listed(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.ravel().tolist()]


def staging() -> dict[str, Any]:
    """The labels are fifths of a sum of features, and have nothing to do with sleep."""
    data = Signal(1, 120_000, 100).data()
    features = yasa.SleepStaging(
        mne.io.RawArray(data, mne.create_info(["C"], 100, "eeg")), "C"
    ).get_features()
    scores = rng.standard_normal((500, features.shape[1]))
    made_up = features.mean().to_numpy() + features.std().to_numpy() * scores
    # Rounding decides the zero crossings at the two ends, so no split may depend on them.
    made_up[:, features.columns.str.contains("nzc")] = 0
    labels = np.digitize(scores[:, [0, 10, 29]].sum(axis=1), [-1.5, -0.4, 0.4, 1.5])
    booster = train(
        "stager.txt", lightgbm.Dataset(made_up, labels, feature_name=list(features)), 3, num_class=5
    )
    return {"probabilities": listed(np.asarray(booster.predict(features)))}


def splits(name: str, **settings: object) -> dict[str, Any]:
    """A category, and numbers with NaN, with zeros and with neither. A fourth class has no rows."""
    data = rng.standard_normal((600, 4))
    data[:, 0] = rng.choice([0, 1, 2, 5, 33, 70], 600)
    data[::4, 1], data[::3, 2] = np.nan, 0
    votes = [np.isin(data[:, 0], [1, 33, 70]), ~(data[:, 1] < 0.5), (data[:, 2] == 0) | (data[:, 2] > 1)]
    labels = (np.sum(votes, axis=0) + (data[:, 3] > 1)) % 3
    booster = train(name, lightgbm.Dataset(data, labels, categorical_feature=[0]), 4, num_class=4, **settings)
    rows = data[:70].round(2)
    for i, odd in enumerate([np.nan, 0, -1, -0.5, 33.7, 64, 1e6]):
        rows[range(4 * i, 4 * i + 4), range(4)] = odd
    return {"rows": listed(rows), "probabilities": listed(np.asarray(booster.predict(rows)))}


def statistics() -> list[dict[str, Any]]:
    nights = [("W W ? N1 N2 W N2 N3 ? N3 R R W N1 W ?", 30), ("N2 N2 W N3", 20), ("W ? W", 30)]
    found = []
    for text, seconds in nights:
        hypnogram = yasa.Hypnogram(text.replace("?", "UNS").split(), freq=f"{seconds}s")
        measures = {
            key: listed(np.array(value, float))[0] for key, value in hypnogram.sleep_statistics().items()
        }
        found.append({"stages": text.split(), "epochDur": seconds, "yasa": measures})
    return found


mne.set_log_level("error")
FOLDER.mkdir(exist_ok=True)
expected = {
    "staging": staging(),
    "nan.txt": splits("nan.txt"),
    "zero.txt": splits("zero.txt", zero_as_missing=True),
    "statistics": statistics(),
}
(FOLDER / "expected.json").write_text(json.dumps(expected) + "\n")
