import numpy as np
from job import Job, Variants
from mne.io import read_raw_edf

WIDTH = 2000


def variants(job: Job) -> Variants:
    def extremes() -> np.ndarray:
        data = read_raw_edf(job.path).get_data()
        starts = np.arange(WIDTH) * data.shape[1] // WIDTH
        return np.stack([each.reduceat(data, starts, axis=1) for each in (np.minimum, np.maximum)], axis=-1)

    return {"reduceat": extremes}
