"""The default pipeline at 256 Hz."""

import mne
import numpy as np
from job import Job, Variants
from pipeline import WINDOW
from tuned import OverlapSave, Samples, on_all_cores

BLOCK = 8192
GROUP = 4


def preprocess(data: Samples, high_pass: OverlapSave) -> Samples:
    channels, length = data.shape
    epochs = np.empty((length // WINDOW, channels, WINDOW), np.float32)
    average = np.empty(length, np.float32)
    stretch = 2**15
    on_all_cores(
        lambda at: data[:, at : at + stretch].mean(axis=0, out=average[at : at + stretch]),
        range(0, length, stretch),
    )

    def fill(channel: int) -> float:
        padded, samples = high_pass.room(length)
        np.subtract(data[channel], average, out=samples)
        filtered = high_pass.apply(padded, length)
        windows = filtered[: len(epochs) * WINDOW].reshape(-1, WINDOW)
        np.subtract(windows, windows.mean(axis=1, keepdims=True), out=epochs[:, channel])
        return np.einsum("ij,ij->i", windows, windows).sum(dtype=np.float64)

    # The average reference leaves a mean of zero.
    scale = np.float32(0.1 / np.sqrt(sum(on_all_cores(fill, range(channels))) / epochs.size))
    on_all_cores(lambda at: epochs[at : at + GROUP].__imul__(scale), range(0, len(epochs), GROUP))
    return epochs


def variants(job: Job) -> Variants:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1)
    high_pass = OverlapSave(mne.filter.create_filter(None, job.sfreq, 0.5, None), BLOCK)
    return {"tuned": lambda: preprocess(data, high_pass)}
