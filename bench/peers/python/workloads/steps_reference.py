from job import Job, Variants
from steps import load, on_copy


def variants(job: Job) -> Variants:
    return {"in place": on_copy(load(job), lambda raw: raw.set_eeg_reference("average"))}
