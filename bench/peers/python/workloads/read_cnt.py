from job import Job, Variants
from mne.io import read_raw_cnt


def variants(job: Job) -> Variants:
    # Without preload, which would cost a second copy of the samples.
    return {"get_data": lambda: read_raw_cnt(job.path).get_data()}
