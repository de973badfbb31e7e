from job import Job, Variants
from mne.io import read_raw_fif


def variants(job: Job) -> Variants:
    raw = read_raw_fif(job.path)
    return {"get_data": lambda: raw.get_data(start=1000, stop=1256)}
