import mne
import numpy as np
from job import Job, Variants, by_n_jobs


def variants(job: Job) -> Variants:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
    raw = mne.io.RawArray(data, mne.create_info(job.channels, job.sfreq, "eeg"))
    return by_n_jobs(lambda n_jobs: raw.compute_psd(n_jobs=n_jobs).data)
