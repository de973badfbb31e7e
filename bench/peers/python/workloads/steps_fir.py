from job import Job, Variants
from steps import on_copy_by_n_jobs


def variants(job: Job) -> Variants:
    return on_copy_by_n_jobs(job, lambda raw, n_jobs: raw.filter(1, 40, n_jobs=n_jobs))
