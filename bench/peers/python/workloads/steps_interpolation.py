import mne
import numpy as np
from job import Job, Variants
from steps import load, on_copy


def variants(job: Job) -> Variants:
    raw = load(job)
    index = np.arange(job.channels)
    height = (index + 0.5) / job.channels
    radius = 0.09 * np.sqrt(1 - height**2)
    points = np.c_[radius * np.cos(2.4 * index), radius * np.sin(2.4 * index), 0.04 + 0.09 * height]
    places = dict(zip(raw.ch_names, points, strict=True))
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    raw.info["bads"] = ["5", "20", "41", "58"]
    return {"in place": on_copy(raw, lambda copy: copy.interpolate_bads())}
