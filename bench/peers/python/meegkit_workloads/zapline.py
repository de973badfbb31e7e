import contextlib
import io

import numpy as np
from job import Job, Variants
from meegkit.dss import dss_line
from numpy.typing import NDArray


def variants(job: Job) -> Variants:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1).astype(np.float64)
    phase = 2 * np.pi * 50 * np.arange(data.shape[1]) / job.sfreq
    data += 1e-4 * np.outer(np.cos(np.arange(job.channels)), np.sin(phase) + 0.3 * np.sin(3 * phase))
    data -= data.mean(axis=1, keepdims=True)
    by_time = np.ascontiguousarray(data.T)

    def clean(samples: NDArray[np.float64]) -> NDArray[np.float64]:
        with contextlib.redirect_stdout(io.StringIO()):
            # Its mean over a period starts from zeros, so the first period is not compared.
            return np.asarray(dss_line(samples, 50, job.sfreq)[0]).T[-1, 10:]

    return {
        "dss_line": lambda: clean(by_time),
        "dss_line, channel by channel in memory": lambda: clean(data.T),
    }
