import mne
import numpy as np
from job import Job, Variants
from steps import load


def variants(job: Job) -> Variants:
    raw = load(job)
    second = round(job.sfreq)
    events = np.array([[sample, 0, 1] for sample in range(second, raw.n_times, second)])
    return {
        "preload": lambda: mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, preload=True).get_data(copy=False)
    }
