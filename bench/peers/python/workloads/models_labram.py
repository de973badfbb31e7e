from job import Job, Variants, by_n_jobs
from recipes import labram


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: labram(job.path, n_jobs))
