"""The default pipeline as a user would write it: MNE-Python to resample and filter, then NumPy in place."""

import mne
import numpy as np
from job import Job, Variants, by_n_jobs
from numpy.typing import NDArray

RATE = 256
WINDOW = 5 * RATE


def preprocess(raw: mne.io.BaseRaw, n_jobs: int, dtype: type = np.float32) -> NDArray[np.floating]:
    if raw.info["sfreq"] != RATE:
        raw.resample(RATE, n_jobs=n_jobs)
    data = raw.filter(0.5, None, n_jobs=n_jobs).get_data()
    data -= data.mean(axis=0)
    # The z-score's mean is left in: the baseline takes it out.
    scale = 1 / (10 * data.std())
    count = data.shape[1] // WINDOW
    epochs = data[:, : count * WINDOW].reshape(len(data), count, WINDOW).swapaxes(0, 1)
    epochs -= epochs.mean(axis=-1, keepdims=True)
    epochs *= scale
    return epochs.astype(dtype, order="C")


def in_memory(job: Job) -> Variants:
    """From float32 samples. MNE-Python works in float64 only, so the conversion is part of its time."""
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
    info = mne.create_info(job.channels, job.sfreq, "eeg")
    return by_n_jobs(lambda n_jobs: preprocess(mne.io.RawArray(data, info), n_jobs))
