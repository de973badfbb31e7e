"""Make data/forward: python vectors/forward_files.py [test-cov.fif].

Sphere gains from the boundary conditions, and model files that MNE-Python writes and reads back.
With the corpus's test-cov.fif, also the figures for that file.
"""

import json
import sys
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.source_space._source_space import _add_patch_info, _get_src_nn
from safetensors.numpy import save_file
from scipy.special import eval_legendre, lpmv
from shells import scalp_weight
from signals import Array

OUT = Path(__file__).parent / "data" / "forward"
CENTER = np.array([0.002, -0.003, 0.04])
SHELLS = {
    "one": ([0.09], [0.33]),
    "three": ([0.067, 0.07, 0.075], [0.33, 0.0042, 0.33]),
    "four": ([0.081, 0.0828, 0.0873, 0.09], [0.33, 1.0, 0.004, 0.33]),
    "thin": ([0.088, 0.09], [0.2, 1.5]),
}
rng = np.random.default_rng(5)
tensors: dict[str, Array] = {}
notes: dict[str, Any] = {"center": CENTER.tolist(), "shells": SHELLS}


def directions(count: int) -> Array:
    points = rng.normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def exact_gain(electrodes: Array, sources: Array, radii: list[float], sigma: list[float]) -> Array:
    n = np.arange(1, 4000 if len(radii) == 1 else int(45 / np.log(radii[-1] / radii[0])))
    weights = np.array([scalp_weight(k, np.array(radii) / radii[-1], sigma) for k in n])
    gain = np.zeros((len(electrodes), len(sources), 3))
    for s, source in enumerate(sources):
        distance = np.linalg.norm(source)
        radial = source / distance if distance else np.array([0, 0, 1.0])
        terms = weights * (distance / radii[-1]) ** (n - 1)
        for c, electrode in enumerate(electrodes):
            x = electrode @ radial
            tangent = (electrode - x * radial) / np.sqrt(1 - x * x)
            gain[c, s] = terms @ (n * eval_legendre(n, x)) * radial - terms @ lpmv(1, n, x) * tangent
    return gain.reshape(len(electrodes), -1) / (4 * np.pi * sigma[0] * radii[-1] ** 2)


def make_info(electrodes: Array, meg: int = 0) -> mne.Info:
    names = [f"E{i}" for i in range(len(electrodes) - 1)] + ["an electrode with a long name"]
    info = mne.create_info(
        names + [f"M{i}" for i in range(meg)], 100, ["eeg"] * len(names) + ["mag", "grad"][:meg]
    )
    for channel, place in zip(info["chs"], [*electrodes, *(CENTER + 0.12 * directions(meg))], strict=True):
        channel["loc"][:] = np.r_[place, np.eye(3).ravel() if channel["ch_name"][0] == "M" else np.zeros(9)]
    info["dev_head_t"] = mne.Transform("meg", "head")
    return info


def sphere_gains() -> None:
    electrodes = directions(14)
    tensors["electrodes"] = CENTER + electrodes * rng.uniform(0.07, 0.11, (14, 1))
    for name, (radii, sigma) in SHELLS.items():
        shares = np.array([0, 0.01, 0.4, 0.8, 0.95, 0.99 if name == "one" else 0.9999])
        below = directions(6)
        below[-1] = electrodes[0] + 0.02 * below[-1]
        sources = radii[0] * shares[:, None] * below / np.linalg.norm(below, axis=1, keepdims=True)
        tensors[f"{name}.positions"] = CENTER + sources
        tensors[f"{name}.gain"] = exact_gain(electrodes, sources, radii, sigma)
    radii, sigma = SHELLS["four"]
    sphere = mne.make_sphere_model(CENTER, 0.09, relative_radii=np.array(radii) / 0.09, sigmas=sigma)
    src = mne.setup_volume_source_space(pos={"rr": tensors["four.positions"][1:4], "nn": directions(3)})
    forward = mne.make_forward_solution(make_info(CENTER + 0.09 * electrodes), None, src, sphere)
    tensors["mne.gain"] = forward["sol"]["data"]


def surface(hemisphere: int) -> dict[str, Any]:
    """Twelve vertices, of which three are used and own a patch each."""
    space = mne.setup_volume_source_space(pos={"rr": 0.03 * directions(12), "nn": directions(12)})[0]
    used = np.array([1, 4, 9])
    nearest = used[np.arange(12) % 3]
    nearest[used] = used
    space.update(
        type="surf", id=hemisphere, vertno=used, nuse=3, inuse=np.isin(np.arange(12), used).astype(int)
    )
    space.update(ntri=4, tris=np.arange(12).reshape(4, 3), nuse_tri=0, use_tris=None)
    space.update(nearest=nearest, nearest_dist=np.zeros(12))
    _add_patch_info(space)
    return space


def forward_files() -> None:
    info = make_info(CENTER + 0.09 * directions(5), meg=2)
    info["bads"] = ["E1", "an electrode with a long name"]
    move = mne.transforms.translation(0.004, 0.001, 0.035) @ mne.transforms.rotation(0.3, -0.2, 0.5)
    trans = mne.Transform("mri", "head", move)
    sphere = mne.make_sphere_model(CENTER, 0.09)
    spaces = {
        "surface": mne.SourceSpaces([surface(101), surface(102)], {"working_dir": ".", "command_line": "-"}),
        "discrete": mne.setup_volume_source_space(pos={"rr": 0.03 * directions(4), "nn": directions(4)}),
    }
    for name, space in [("surface", "surface"), ("discrete", "discrete"), ("mri", "surface")]:
        forward = mne.make_forward_solution(info, trans, spaces[space], sphere)
        forward["info"]["bads"] = info["bads"]
        with forward["info"]._unlock():
            forward["info"].update(working_dir=".", command_line="-")
        path = OUT / f"{name}-fwd.fif{'.gz' if name == 'discrete' else ''}"
        mne.write_forward_solution(path, forward, overwrite=True)
        read = mne.read_forward_solution(path)
        tensors[f"{name}.gain"] = read["sol"]["data"]
        tensors[f"{name}.positions"] = read["source_rr"]
        tensors[f"{name}.normals"] = np.vstack([_get_src_nn(s) for s in read["src"]])
        names = read["sol"]["row_names"]
        notes[name] = {
            "chNames": names,
            "chTypes": info.get_channel_types(names),
            "bads": [n for n in names if n in read["info"]["bads"]],
        }
        if name == "mri":
            # The same model with its axes in the MRI frame; what is expected stays in the head frame.
            gain = (read["sol"]["data"].reshape(-1, 3) @ move[:3, :3]).reshape(len(names), -1)
            forward["sol"]["data"] = forward["_orig_sol"] = gain[
                [names.index(n) for n in forward["sol"]["row_names"]]
            ]
            forward["coord_frame"] = FIFF.FIFFV_COORD_MRI
            mne.write_forward_solution(path, forward, overwrite=True)


def covariance_files() -> None:
    names = [f"E{i}" for i in range(6)]
    full = np.cov(rng.normal(size=(6, 40))) * 1e-11
    vectors = rng.normal(size=(2, 5))
    data = {
        "nrow": 2,
        "ncol": 5,
        "row_names": None,
        "col_names": ["E4", "E0", "X", "E2", "E3"],
        "data": vectors,
    }
    twice = [mne.Projection(data=data, desc=desc) for desc in "ab"]
    for name, values, projs in [
        ("packed", full, []),
        ("diagonal", np.diag(full), []),
        ("projected", full, twice),
    ]:
        path = OUT / f"{name}-cov.fif"
        mne.Covariance(values, names, ["E2"], projs, 39).save(path, overwrite=True)
        tensors[name] = mne.read_cov(path)._get_square()


def corpus_figures(path: str) -> None:
    cov = mne.read_cov(path)
    matrix = cov.data
    scale = np.sqrt(np.diag(matrix))
    sums = (matrix / np.outer(scale, scale)).sum(axis=1)
    figures = {
        "size": len(scale),
        "bads": cov["bads"],
        "rows": [[i, scale[i], sums[i]] for i in range(0, len(scale), 23)],
    }
    (OUT / "corpus.json").write_text(json.dumps(figures) + "\n")


if __name__ == "__main__":
    mne.set_log_level("error")
    OUT.mkdir(exist_ok=True)
    sphere_gains()
    forward_files()
    covariance_files()
    stored = {name: np.ascontiguousarray(values, np.float64) for name, values in tensors.items()}
    save_file(stored, OUT / "expected.safetensors", {"notes": json.dumps(notes)})
    if len(sys.argv) > 1:
        corpus_figures(sys.argv[1])
