"""The aligner's formula as a loop over taps, in float32."""

import numpy as np
from job import Job, Variants
from numpy.typing import NDArray

TAPS = 33


def variants(job: Job) -> Variants:
    chunk = np.fromfile(job.path, "<f4").reshape(job.channels, -1).T.copy()
    delays = np.arange(job.channels) % 32 * (64 / 66e6) * job.sfreq
    design = np.sinc(np.arange(TAPS)[:, None] - TAPS // 2 - delays) * np.blackman(TAPS)[:, None]
    taps = (design / design.sum(axis=0)).astype(np.float32)
    history = np.zeros((TAPS - 1, job.channels), np.float32)

    def process() -> NDArray[np.float32]:
        samples = np.concatenate([history, chunk])
        result = np.zeros_like(chunk)
        for k, tap in enumerate(taps):
            result += tap * samples[TAPS - 1 - k : len(samples) - k]
        history[:] = samples[len(chunk) :]
        return result

    return {"tap loop": process}
