from job import Job, Variants
from mne.io import read_raw_fif


def variants(job: Job) -> Variants:
    def call() -> list[float]:
        raw = read_raw_fif(job.path)
        return [raw.info["nchan"], raw.n_times, raw.info["sfreq"]]

    return {"lazy": call}
