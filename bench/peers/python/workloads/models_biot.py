from job import Job, Variants, by_n_jobs
from recipes import biot


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: biot(job.path, n_jobs))
