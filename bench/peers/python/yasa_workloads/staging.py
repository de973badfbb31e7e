import mne
import numpy as np
import yasa
from job import Job, Variants
from numpy.typing import NDArray


def variants(job: Job) -> Variants:
    def stage() -> NDArray[np.float64]:
        raw = mne.io.read_raw_edf(job.path, preload=True)
        hypnogram = yasa.SleepStaging(raw, "C4-M1", eog_name="EOG", emg_name="EMG").predict()
        return np.asarray(hypnogram.proba[["N1", "N2", "N3", "REM", "WAKE"]], np.float64)

    return {"SleepStaging": stage}
