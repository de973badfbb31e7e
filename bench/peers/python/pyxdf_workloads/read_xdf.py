import numpy as np
from job import Job, Variants
from numpy.typing import ArrayLike
from pyxdf import load_xdf


def variants(job: Job) -> Variants:
    return {"load_xdf": lambda: load_xdf(job.path)[0][0]["time_series"]}


def exact(job: Job) -> ArrayLike:
    """In volts, channel after channel. pyxdf is not timed for that conversion."""
    return load_xdf(job.path)[0][0]["time_series"].T.astype(np.float64) * 1e-6
