"""make_lcmv and apply_lcmv_raw on average-referenced data, with a seeded gain in MNE's forward model."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import mne
import numpy as np
from signals import Array, Signal, uniform
from store import Case, Options, Output, mne_options

SOURCES = 140
NORMS = ("unit-noise-gain-invariant", "unit-noise-gain", "nai", None)


def seeded(rows: int, columns: int, stream: int) -> Array:
    return uniform(np.arange(rows * columns), stream).reshape(rows, columns)


def units(rows: int, stream: int) -> Array:
    points = seeded(rows, 3, stream)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def forward_for(info: mne.Info, fixed: bool, surface: bool) -> mne.Forward:
    space = mne.setup_volume_source_space(pos={"rr": 0.04 * units(SOURCES, 3), "nn": units(SOURCES, 2)})
    forward = mne.make_forward_solution(info, None, space, SPHERE)
    forward["sol"]["data"] = 100 * seeded(info["nchan"], 3 * SOURCES, 1)
    forward["_orig_sol"] = forward["sol"]["data"].copy()
    forward = mne.convert_forward_solution(forward, surf_ori=surface, force_fixed=fixed)
    if fixed:
        forward["sol"]["data"] = 100 * seeded(info["nchan"], SOURCES, 1)
    return forward


SPHERE = mne.make_sphere_model((0, 0, 0), 0.09, verbose="error")


def run(signal: Signal, data: Array, options: Options) -> Output:
    raw = signal.raw(data - data.mean(axis=0))
    positions = dict(zip(signal.names, 0.09 * units(signal.channels, 4), strict=True))
    raw.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
    raw.set_eeg_reference(projection=True)
    settings = mne_options(options)
    # Surface coordinates stand for a forward model with normals.
    forward = forward_for(raw.info, settings.pop("fixed", False), settings.pop("normals", False))
    if settings.pop("noise", False):
        noise = replace(signal, seed=2)
        settings["noise_cov"] = mne.compute_raw_covariance(noise.raw(noise.data()))
    filters = mne.beamformer.make_lcmv(raw.info, forward, mne.compute_raw_covariance(raw), **settings)
    return Output(mne.beamformer.apply_lcmv_raw(raw, filters).data, {})


def settings() -> Iterator[Options]:
    for pick, norm, reduce in product((None, "normal", "max-power", "vector"), NORMS, (False, True)):
        normals = pick == "normal" or (pick == "max-power" and reduce)
        yield {"pickOri": pick, "weightNorm": norm, "reduceRank": reduce, "normals": normals, "noise": True}
    for norm, fixed in product(NORMS, (False, True)):
        yield {"weightNorm": norm, "fixed": fixed, "depth": 0.8}
    yield {}
    yield {"reg": 0, "weightNorm": "nai"}
    yield {"reg": 2, "weightNorm": "nai", "noise": True}
    yield {"pickOri": "normal", "normals": True, "weightNorm": None, "depth": 0.5, "noise": True}


def cases() -> Iterator[Case]:
    for options in settings():
        yield Case(str(options), Signal(16, 600, 250), options, run, ("float64",))
    yield Case("a bad channel", Signal(16, 600, 250, bads=("E3",)), {"noise": True}, run, ("float64",))
