"""Decimation, spherical splines, EOG regression and SSP. The option "call" says which."""

from collections.abc import Iterator

import mne
from mne.preprocessing import EOGRegression
from scipy.signal import decimate
from signals import Array, Signal
from store import Case, Options, Output, mne_options

NAMES = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]


def run_decimate(_signal: Signal, data: Array, options: Options) -> Output:
    given = mne_options({key: value for key, value in options.items() if key not in ("call", "factor")})
    return Output(decimate(data, options["factor"], **given))


def run_interpolate(signal: Signal, data: Array, options: Options) -> Output:
    raw = (
        signal.raw(data)
        .rename_channels(dict(zip(signal.names, NAMES, strict=True)))
        .set_montage("standard_1020")
    )
    exclude = options.get("exclude", ())
    raw.interpolate_bads(origin=options.get("origin", "auto"), exclude=exclude)
    return Output(raw.get_data(), {"bads": raw.info["bads"]})


def run_regress(signal: Signal, data: Array, options: Options) -> Output:
    raw = signal.raw(data).set_eeg_reference([])
    model = EOGRegression(picks=options.get("picks"), picks_artifact=options.get("picksArtifact", "eog"))
    return Output(model.fit(raw).apply(raw).get_data())


def run_project(signal: Signal, data: Array, options: Options) -> Output:
    raw = signal.raw(data)
    given = mne_options({key: value for key, value in options.items() if key != "call"})
    return Output(raw.add_proj(mne.compute_proj_raw(raw, **given)).apply_proj().get_data())


def cases() -> Iterator[Case]:
    variants: list[Options] = [
        {},
        {"n": 5},
        {"zeroPhase": False},
        {"ftype": "fir"},
        {"ftype": "fir", "n": 31},
    ]
    for factor in (2, 5, 13):
        for variant in [*variants, {"ftype": "fir", "zeroPhase": False}]:
            options = {"call": "decimate", "factor": factor, **variant}
            yield Case(str(options), Signal(2, 3001, 1000, offset=1e-3), options, run_decimate)
    yield Case("decimate 28 samples", Signal(9, 28, 1000), {"call": "decimate", "factor": 4}, run_decimate)
    for variant in ({}, {"origin": [0, 0.01, 0.04]}, {"exclude": ["Cz", "O1"]}):
        options = {"call": "interpolate", **variant}
        yield Case(
            str(options),
            Signal(19, 500, 250, common=1e-4, bads=("E1", "E10", "E12")),
            options,
            run_interpolate,
        )
    mixed = Signal(
        7,
        4003,
        250,
        common=1e-4,
        offset=0.01,
        types=("eeg", "eog", "eeg", "ecg", "eeg", "eog", "eeg"),
        bads=("E3",),
    )
    for variant in ({}, {"picks": ["E1", "E3"], "picksArtifact": ["E4"]}):
        options = {"call": "regress", **variant}
        yield Case(str(options), mixed, options, run_regress)
    types = ("eeg", "mag") * 4 + ("eog", "grad", "grad", "grad", "eeg")
    signal = Signal(13, 2777, 250, common=1e-4, line=5e-5, types=types, bads=("E3",), gaps=((900, 1010),))
    for variant in ({}, {"nEeg": 1, "nMag": 0}, {"nEeg": 0.9, "start": 1, "stop": 9.5, "duration": 2}):
        options = {"call": "project", **variant}
        yield Case(str(options), signal, options, run_project)
