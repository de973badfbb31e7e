"""A stretch of a stream that repeats, so that its end is also the history before it."""

import mne
import numpy as np
from job import Call, Job, Variants
from numpy.typing import NDArray
from scipy.signal import oaconvolve


def prepare(job: Job, dtype: type) -> Call:
    taps = mne.filter.create_filter(None, job.sfreq, 300, None, 3001, l_trans_bandwidth=33).astype(dtype)
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1).astype(dtype)
    samples = np.hstack([data[:, 1 - len(taps) :], data])
    return lambda: oaconvolve(samples, taps[None], "valid", axes=1).T


def variants(job: Job) -> Variants:
    return {"float32": prepare(job, np.float32)}


def exact(job: Job) -> NDArray[np.float64]:
    return prepare(job, np.float64)()
