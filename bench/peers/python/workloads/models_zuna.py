from job import Job, Variants, by_n_jobs
from recipes import zuna


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: zuna(job.path, n_jobs))
