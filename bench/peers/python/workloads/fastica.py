import mne
import numpy as np
from job import Job, Variants
from numpy.typing import NDArray


def variants(job: Job) -> Variants:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
    raw = mne.io.RawArray(data, mne.create_info(job.channels, job.sfreq, "eeg"))

    def fit() -> NDArray[np.float64]:
        ica = mne.preprocessing.ICA(job.channels, random_state=0).fit(raw)
        return np.sort(np.abs(ica.get_components() * ica.pre_whitener_), axis=None)

    return {"ICA.fit": fit}
