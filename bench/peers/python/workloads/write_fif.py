from job import Job, Variants
from mne.io import read_raw_fif


def variants(job: Job) -> Variants:
    raw = read_raw_fif(job.path, preload=True)
    output = job.path.with_name("written_raw.fif")

    def call() -> list[float]:
        raw.save(output, overwrite=True)
        written = read_raw_fif(output)
        return [written.info["nchan"], written.n_times, written.info["sfreq"]]

    return {"save": call}
