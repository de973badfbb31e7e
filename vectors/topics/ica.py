"""MNE-Python's sources, scores and cleaned samples, given the matrices that it fitted."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import mne
import numpy as np
from mne.preprocessing import ICA
from signals import Array, Signal
from store import Case, Options, Output, mne_options

TYPES = ("eeg",) * 5 + ("mag", "mag", "eog", "eog", "ecg")
PLAIN = Signal(10, 9001, 200, offset=1e-4, common=6e-5, spikes=1e-3, types=TYPES)
MESSY = replace(PLAIN, sfreq=256, bads=("E2",), gaps=((1000, 1501),))
SHORT = replace(PLAIN, samples=3000, sfreq=600.615)


def instance(signal: Signal, data: Array, options: Options) -> mne.io.RawArray | mne.EpochsArray:
    raw = signal.raw(data)
    if "epochs" not in options:
        return raw
    return mne.EpochsArray(data.reshape(signal.channels, options["epochs"], -1).swapaxes(0, 1), raw.info)


def fitted(signal: Signal, data: Array, options: Options) -> ICA:
    ica = ICA(options.get("nComponents"), random_state=options.get("seed", 0))
    return ica.fit(instance(signal, data, options), decim=options.get("decim"))


def matrices(ica: ICA) -> Options:
    """In the channels' own units, with the scaling and the principal components multiplied in."""
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_] / ica.pre_whitener_.T
    return {
        "chNames": ica.ch_names,
        "mean": (ica.pca_mean_ * ica.pre_whitener_[:, 0]).tolist(),
        "unmixing": unmixing.tolist(),
        "mixing": (ica.get_components() * ica.pre_whitener_).tolist(),
    }


def use(ica: ICA, signal: Signal, data: Array, options: Options) -> Output:
    inst, given = instance(signal, data, options), mne_options(options["options"])
    if options["call"] == "applyIca":
        return Output(ica.apply(inst, **given).get_data())
    if options["call"] == "getIcaSources":
        return Output(ica.get_sources(inst).get_data())
    indices, scores = (ica.find_bads_eog if options["call"] == "findBadsEog" else ica.find_bads_ecg)(
        inst, **given
    )
    return Output(np.atleast_2d(scores), {"indices": [int(i) for i in indices]})


def cases() -> Iterator[Case]:
    ica = fitted(PLAIN, PLAIN.data(), {"nComponents": 6})
    ecg = {"method": "correlation"}
    for call, name, signal, options, form in [
        ("applyIca", "fewer components than channels", PLAIN, {"exclude": [4, 0]}, {}),
        ("applyIca", "epochs", SHORT, {"exclude": [1]}, {"epochs": 3}),
        ("getIcaSources", "a recording", PLAIN, {}, {}),
        ("findBadsEog", "two channels", PLAIN, {"threshold": 1.3}, {}),
        ("findBadsEog", "a gap", replace(MESSY, bads=()), {"chName": "E1", "threshold": 1.5}, {}),
        (
            "findBadsEog",
            "less than the filter's length",
            SHORT,
            {"measure": "correlation", "threshold": 0.2},
            {},
        ),
        ("findBadsEcg", "a recording", PLAIN, {**ecg, "threshold": 1.3}, {}),
        ("findBadsEcg", "epochs", SHORT, {**ecg, "threshold": 1.3}, {"epochs": 3}),
    ]:
        described = {"call": call, "ica": matrices(ica), "options": options, **form}
        yield Case(f"{call}, {name}", signal, described, partial(use, ica), ("float64",))
