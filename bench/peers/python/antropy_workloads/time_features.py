import antropy
import numpy as np
from job import Job, Variants, by_n_jobs
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy import stats

ROWS_AT_ONCE = 60


def measure(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each measure takes all the rows at once where it can."""
    return np.column_stack(
        [
            rows.std(axis=1),
            stats.skew(rows, axis=1),
            stats.kurtosis(rows, axis=1),
            np.abs(np.diff(rows)).mean(axis=1),
            antropy.num_zerocross(rows),
            *antropy.hjorth_params(rows),
            antropy.perm_entropy(rows),
            [antropy.sample_entropy(row) for row in rows],
            [antropy.higuchi_fd(row) for row in rows],
            antropy.petrosian_fd(rows),
        ]
    )


def variants(job: Job) -> Variants:
    length = round(30 * job.sfreq)
    data = np.fromfile(job.path, "<f4").astype(np.float64).reshape(job.channels, -1, length)
    rows = data.swapaxes(0, 1).reshape(-1, length)
    parts = [rows[at : at + ROWS_AT_ONCE] for at in range(0, len(rows), ROWS_AT_ONCE)]
    return by_n_jobs(lambda n_jobs: np.vstack(Parallel(n_jobs)(delayed(measure)(part) for part in parts)))
