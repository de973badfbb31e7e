"""A user's own pipeline, for a plain EDF file whose layout and calibration are known."""

from fractions import Fraction

import mne
import numpy as np
from job import Job, Variants
from tuned import OverlapSave, Samples, on_all_cores

RATE = 200
WINDOW = 4 * RATE
BLOCK = 20480
GROUP = 8
VOLTS_A_STEP = 2e-3 / 65535


def run(job: Job, band: OverlapSave) -> Samples:
    stored = np.memmap(job.path, "<i2", "r", 256 * (job.channels + 1))
    records = stored.reshape(-1, job.channels, round(job.sfreq))
    length = records[:, 0].size
    epochs = np.empty((int(length * band.ratio) // WINDOW, job.channels, WINDOW), np.float32)

    def fill(channel: int) -> None:
        padded, samples = band.room(length)
        samples.reshape(len(records), -1)[:] = records[:, channel]
        epochs[:, channel] = band.apply(padded, length)[: len(epochs) * WINDOW].reshape(-1, WINDOW)

    def reference(at: int) -> None:
        group = epochs[at : at + GROUP]
        group -= group.mean(axis=1, keepdims=True)

    on_all_cores(fill, range(job.channels))
    on_all_cores(reference, range(0, len(epochs), GROUP))
    return epochs


def variants(job: Job) -> Variants:
    band_pass = mne.filter.create_filter(None, job.sfreq, 1, 40)
    # The stop band of notch_filter(50).
    edges = {"l_trans_bandwidth": 0.5, "h_trans_bandwidth": 0.5}
    notch = mne.filter.create_filter(None, job.sfreq, 50.625, 49.375, **edges)
    taps = VOLTS_A_STEP * np.convolve(band_pass, notch)
    band = OverlapSave(taps, BLOCK, Fraction(RATE, round(job.sfreq)))
    return {"tuned": lambda: run(job, band)}
