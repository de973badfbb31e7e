from job import Job, Variants
from numpy.typing import ArrayLike
from wfdb import rdrecord


def variants(job: Job) -> Variants:
    return {"rdrecord": lambda: rdrecord(job.path.with_suffix("")).p_signal}


def exact(job: Job) -> ArrayLike:
    """In volts, channel after channel. wfdb is not timed for that conversion."""
    return rdrecord(job.path.with_suffix("")).p_signal.T * 1e-3
