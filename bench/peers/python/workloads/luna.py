from pathlib import Path

import mne
import numpy as np
from job import Job, Variants, by_n_jobs
from numpy.typing import NDArray

CHAINS = (
    "FP1 F7 T3 T5 O1",
    "FP2 F8 T4 T6 O2",
    "T3 C3 CZ C4 T4",
    "FP1 F3 C3 P3 O1",
    "FP2 F4 C4 P4 O2",
    "A1 T3",
    "T4 A2",
)
WINDOW = 5 * 256


def luna(path: Path, n_jobs: int, dtype: type = np.float32) -> NDArray[np.floating]:
    raw = mne.io.read_raw_edf(path, preload=True)
    raw.filter(0.1, 75, n_jobs=n_jobs).notch_filter(60, n_jobs=n_jobs).resample(256, n_jobs=n_jobs)
    data = raw.get_data(units="uV")
    chains = [[raw.ch_names.index(f"EEG {name}-REF") for name in chain.split()] for chain in CHAINS]
    pairs = (
        data[[i for chain in chains for i in chain[:-1]]] - data[[i for chain in chains for i in chain[1:]]]
    )
    epochs = pairs.shape[1] // WINDOW
    return pairs[:, : epochs * WINDOW].reshape(-1, epochs, WINDOW).swapaxes(0, 1).astype(dtype, order="C")


def variants(job: Job) -> Variants:
    return by_n_jobs(lambda n_jobs: luna(job.path, n_jobs))
