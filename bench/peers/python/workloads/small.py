from job import Job, Variants, by_n_jobs
from mne.io import read_raw_fif
from pipeline import preprocess


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: preprocess(read_raw_fif(job.path, preload=True), n_jobs))
