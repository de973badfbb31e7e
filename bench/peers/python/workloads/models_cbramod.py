from job import Job, Variants, by_n_jobs
from recipes import cbramod


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: cbramod(job.path, n_jobs))
