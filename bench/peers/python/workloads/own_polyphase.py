from job import Job, Variants, by_n_jobs
from recipes import own


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: own(job.path, n_jobs, "polyphase"))
