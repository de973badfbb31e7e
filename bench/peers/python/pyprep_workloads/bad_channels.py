import mne
import numpy as np
from job import Job, Variants
from pyprep import NoisyChannels

CRITERIA = ("nan", "flat", "deviation", "hf_noise", "correlation", "SNR", "dropout")


def variants(job: Job) -> Variants:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1).astype(np.float64)
    data[0] = 0
    data[1] *= 10
    data[2, : data.shape[1] // 10] = 0
    raw = mne.io.RawArray(data, mne.create_info(job.channels, job.sfreq, "eeg"))

    def find() -> list[list[bool]]:
        # Not find_all_bads, which would add a criterion that we don't have.
        noisy = NoisyChannels(raw, ransac=False)
        noisy.find_bad_by_deviation()
        noisy.find_bad_by_hfnoise()
        noisy.find_bad_by_correlation()
        noisy.find_bad_by_SNR()
        return [[name in getattr(noisy, f"bad_by_{each}") for name in raw.ch_names] for each in CRITERIA]

    return {"NoisyChannels": find}
