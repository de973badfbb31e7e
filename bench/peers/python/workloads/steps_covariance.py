import mne
from job import Job, Variants
from steps import load


def variants(job: Job) -> Variants:
    """n_jobs plays no part in the empirical estimate."""
    raw = load(job)
    return {"empirical": lambda: mne.compute_raw_covariance(raw).data}
