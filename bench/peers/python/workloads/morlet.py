import mne
import numpy as np
from job import Job, Variants, by_n_jobs


def variants(job: Job) -> Variants:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
    raw = mne.io.RawArray(data, mne.create_info(job.channels, job.sfreq, "eeg"))
    epochs = mne.make_fixed_length_epochs(raw, 4, preload=True)
    freqs = np.arange(4.0, 41)
    return by_n_jobs(
        lambda n_jobs: (
            epochs.compute_tfr("morlet", freqs, n_cycles=freqs / 2, average=True, n_jobs=n_jobs).data
        )
    )
