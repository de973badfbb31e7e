import mne
import numpy as np
from job import Job, Variants, by_n_jobs
from mne_connectivity import SpectralConnectivity, spectral_connectivity_epochs
from numpy.typing import NDArray


def load(job: Job) -> mne.Epochs:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
    raw = mne.io.RawArray(data, mne.create_info(job.channels, job.sfreq, "eeg"))
    return mne.make_fixed_length_epochs(raw, 2, preload=True)


def wpli(epochs: mne.Epochs, n_jobs: int) -> SpectralConnectivity:
    return spectral_connectivity_epochs(epochs, method="wpli", n_jobs=n_jobs)


def variants(job: Job) -> Variants:
    epochs = load(job)
    return by_n_jobs(lambda n_jobs: wpli(epochs, n_jobs).get_data("raveled"))


def exact(job: Job) -> NDArray[np.float64]:
    """It fills the lower triangle alone, and is not timed for mirroring that."""
    lower = np.nan_to_num(wpli(load(job), 1).get_data("dense")) * np.tri(job.channels, k=-1)[..., None]
    return lower + lower.swapaxes(0, 1)
