import numpy as np
from job import Job, Variants, by_n_jobs
from mne.time_frequency import psd_array_welch
from numpy.typing import NDArray
from recipes import own

BANDS = [(0.5, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def band_power(job: Job, n_jobs: int) -> NDArray[np.float64]:
    epochs = own(job.path, n_jobs).astype(np.float64)
    density, freqs = psd_array_welch(epochs, 200, fmax=45, n_fft=800, n_jobs=n_jobs)
    sums = [density[..., (freqs >= low) & (freqs < high)].sum(axis=-1) for low, high in BANDS]
    return np.stack(sums, axis=-1) * freqs[1]


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: band_power(job, n_jobs))
