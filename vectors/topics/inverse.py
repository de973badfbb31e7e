"""The inverse, SNR and resolution, on a seeded model that tests/source/inverse-model.ts repeats."""

from collections.abc import Iterator
from itertools import product

import mne
import numpy as np
from mne.minimum_norm import (
    InverseOperator,
    apply_inverse,
    estimate_snr,
    make_inverse_operator,
    make_inverse_resolution_matrix,
)
from signals import Array, uniform
from store import Case, Options, Output, mne_options

CHANNELS, SOURCES, TIMES = 19, 150, 21
METHODS = ("MNE", "dSPM", "sLORETA", "eLORETA")


def seeded(rows: int, columns: int, stream: int) -> Array:
    return uniform(np.arange(rows * columns), stream).reshape(rows, columns)


def make_info() -> mne.Info:
    montage = mne.channels.make_standard_montage("biosemi32")
    return mne.create_info(montage.ch_names[:CHANNELS], 100, "eeg").set_montage(montage)


def make_forward(info: mne.Info) -> mne.Forward:
    """MNE's own object with the seeded gain, which spans a factor of 30, as depths do."""
    normals = seeded(SOURCES, 3, 2)
    points = {
        "rr": 0.03 * seeded(SOURCES, 3, 1),
        "nn": normals / np.linalg.norm(normals, axis=1, keepdims=True),
    }
    sphere = mne.make_sphere_model((0, 0, 0), 0.095)
    forward = mne.make_forward_solution(info, None, mne.setup_volume_source_space(pos=points), sphere)
    gain = seeded(CHANNELS, 3 * SOURCES, 3) * np.repeat(1 + np.arange(SOURCES) % 30, 3)
    forward["sol"]["data"], forward["_orig_sol"] = gain, gain.copy()
    return forward


def set_up(options: Options) -> tuple[mne.EvokedArray, mne.Forward, InverseOperator]:
    evoked = mne.EvokedArray(
        1e-6 * seeded(CHANNELS, TIMES, 5) * np.arange(1, TIMES + 1), make_info(), nave=options.get("nave", 1)
    )
    evoked.set_eeg_reference(projection=True)
    noise = 1e-6 * seeded(CHANNELS, options.get("noiseSamples", 60), 4)
    matrix = noise @ noise.T / noise.shape[1]
    cov = mne.Covariance(np.diag(matrix) if options.get("diagonal") else matrix, evoked.ch_names, [], [], 60)
    if options.get("projected"):
        vectors = {"nrow": 2, "ncol": CHANNELS, "row_names": None, "col_names": evoked.ch_names}
        evoked.add_proj(mne.Projection(data={**vectors, "data": seeded(2, CHANNELS, 6)}))
    forward = make_forward(evoked.info)
    evoked.info["bads"] = [evoked.ch_names[i] for i in options.get("exclude", [])]
    depth, loose = options["depth"], options["loose"]
    if options.get("fixedForward"):
        forward = mne.convert_forward_solution(forward, force_fixed=True)
        depth = {"exp": depth, "allow_fixed_depth": True}
    # In the surface frame, so that "normal" means the normal whatever loose is.
    turned = (
        mne.convert_forward_solution(forward, surf_ori=True)
        if options.get("pickOri") == "normal"
        else forward
    )
    return evoked, forward, make_inverse_operator(evoked.info, turned, cov, loose=loose, depth=depth)


def run(options: Options) -> Output:
    evoked, forward, inverse = set_up(options)
    lambda2 = options.get("lambda2", 1 / 9)
    if options.get("call") == "snr":
        return Output(np.array(estimate_snr(evoked, inverse)))
    if options.get("call") == "resolution":
        return Output(make_inverse_resolution_matrix(forward, inverse, options["method"], lambda2))
    params = mne_options(options.get("eloreta", {})) or None
    estimate = apply_inverse(
        evoked, inverse, lambda2, options["method"], options.get("pickOri"), method_params=params
    )
    return Output(estimate.data)


def cases() -> Iterator[Case]:
    grid: list[Options] = []
    for method, depth, loose in product(METHODS, (None, 0.8), (0, 0.2, 1)):
        for pick in (None, "normal", "vector") if loose else (None,):
            grid.append({"method": method, "depth": depth, "loose": loose, "pickOri": pick})
    for method in METHODS:
        base = {"method": method, "depth": 0.8, "loose": 1}
        fixed = {**base, "loose": 0, "fixedForward": True}
        others = [
            {"nave": 7},
            {"lambda2": 1e-4, "depth": 3},
            {"diagonal": True},
            {"noiseSamples": 11},
            {"exclude": [0, 7]},
            {"exclude": [3], "projected": True},
        ]
        grid += [{**base, **other} for other in others]
        grid += [fixed, {**base, "call": "resolution"}, {**fixed, "call": "resolution"}]
    for loose, eloreta in product((0.2, 1), ({"forceEqual": True}, {"maxIter": 2}, {"eps": 1e-2})):
        grid.append({"method": "eLORETA", "depth": 0.8, "loose": loose, "eloreta": eloreta})
    grid += [
        {"call": "snr", "depth": 0.8, "loose": loose, "nave": nave}
        for loose, nave in ((1, 1), (0.2, 3), (0, 1))
    ]
    for options in grid:
        yield Case(", ".join(f"{key} {value}" for key, value in options.items()), None, options, run)
