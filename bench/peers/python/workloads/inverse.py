import runpy
from pathlib import Path

import mne
import numpy as np
from job import Job, Variants, by_n_jobs
from mne.minimum_norm import apply_inverse, make_inverse_operator
from numpy.polynomial.legendre import legder, legval
from numpy.typing import NDArray

Array = NDArray[np.float64]
CENTER = np.array([0, 0, 0.04])
RADII = np.array([0.067, 0.07, 0.075])
SIGMAS = [0.33, 0.0042, 0.33]
SOURCE_RADIUS = 0.06


def spiral(count: int, span: float) -> Array:
    z = 1 - span * (np.arange(count) + 0.5) / count
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]


class Problem:
    """What is not timed: the data, the geometry, and MNE's fit of the sphere model."""

    def __init__(self, job: Job) -> None:
        self.electrodes, self.sources = spiral(job.channels, 1.3), spiral(10242, 2)
        info = mne.create_info(job.channels, job.sfreq, "eeg")
        places = dict(zip(info.ch_names, CENTER + RADII[-1] * self.electrodes, strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
        self.evoked = mne.EvokedArray(data, info).set_eeg_reference(projection=True)
        self.cov = mne.Covariance(1e-12 * np.eye(job.channels), info.ch_names, [], [], 1000)
        self.sphere = mne.make_sphere_model(
            CENTER, RADII[-1], relative_radii=RADII / RADII[-1], sigmas=SIGMAS
        )
        self.space = mne.setup_volume_source_space(
            pos={"rr": CENTER + SOURCE_RADIUS * self.sources, "nn": self.sources}
        )

    def forward(self, n_jobs: int) -> mne.Forward:
        return mne.make_forward_solution(self.evoked.info, None, self.space, self.sphere, n_jobs=n_jobs)

    def estimate(self, forward: mne.Forward) -> Array:
        operator = make_inverse_operator(self.evoked.info, forward, self.cov, loose=1)
        return apply_inverse(self.evoked, operator, method="eLORETA").data


def variants(job: Job) -> Variants:
    problem = Problem(job)
    return by_n_jobs(lambda n_jobs: problem.estimate(problem.forward(n_jobs)))


def exact(job: Job) -> Array:
    """MNE's estimate from the gain of the Legendre series."""
    problem = Problem(job)
    scalp_weight = runpy.run_path(str(Path(__file__).parents[4] / "vectors" / "shells.py"))["scalp_weight"]
    terms = np.array(
        [
            0,
            *(
                scalp_weight(n, RADII / RADII[-1], SIGMAS) * (SOURCE_RADIUS / RADII[-1]) ** (n - 1)
                for n in range(1, 150)
            ),
        ]
    )
    cosines = (problem.electrodes @ problem.sources.T)[..., None]
    across = problem.electrodes[:, None] - cosines * problem.sources
    gain = (
        legval(cosines, terms * np.arange(len(terms))) * problem.sources
        + legval(cosines, legder(terms)) * across
    )
    forward = problem.forward(1)
    forward["sol"]["data"] = gain.reshape(job.channels, -1) / (4 * np.pi * SIGMAS[0] * RADII[-1] ** 2)
    return problem.estimate(forward)
