from job import Job, Variants
from pipeline import in_memory


def variants(job: Job) -> Variants:
    return in_memory(job)
