"""The maps of MNE-Python's FastICA from a seed, and how many iterations it takes."""

from collections.abc import Iterator

import numpy as np
from signals import Array, Signal
from store import Case, Options, Output
from topics.ica import MESSY, PLAIN, SHORT, fitted, matrices


def fit(signal: Signal, data: Array, options: Options) -> Output:
    ica = fitted(signal, data, options)
    extras = {"nIter": ica.n_iter_, "nSamples": int(ica.n_samples_), "chNames": ica.ch_names}
    return Output(np.array(matrices(ica)["mixing"]), extras)


def cases() -> Iterator[Case]:
    for name, signal, options in [
        ("the defaults", PLAIN, {}),
        ("a share of the variance, a bad channel and a gap", MESSY, {"nComponents": 0.9, "seed": 7}),
        ("a count, decimated across a gap", MESSY, {"nComponents": 4, "decim": 3, "seed": 2**32 - 1}),
        ("decimated epochs", SHORT, {"epochs": 3, "decim": 3, "nComponents": 3}),
    ]:
        yield Case(f"fitIca, {name}", signal, {"call": "fitIca", **options}, fit, ("float64",))
