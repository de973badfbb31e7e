"""What the workloads of single steps share."""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
from job import Call, Job, Restored, Variants, job_counts
from numpy.typing import NDArray

Step = Callable[[mne.io.BaseRaw], mne.io.BaseRaw]


def load(job: Job) -> mne.io.BaseRaw:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
    return mne.io.RawArray(data, mne.create_info(job.channels, job.sfreq, "eeg"))


def on_copy(raw: mne.io.BaseRaw, step: Step) -> Restored:
    """Times a method that changes its recording. get_data() would add a copy to its time."""

    def samples(copy: mne.io.BaseRaw) -> NDArray[np.float64]:
        return step(copy)._data

    def prepare() -> Call:
        return partial(samples, raw.copy())

    return Restored(prepare)


def on_copy_by_n_jobs(job: Job, step: Callable[..., mne.io.BaseRaw]) -> Variants:
    raw = load(job)
    return {f"n_jobs={n_jobs}": on_copy(raw, partial(step, n_jobs=n_jobs)) for n_jobs in job_counts()}
