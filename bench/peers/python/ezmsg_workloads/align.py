import numba
import numpy as np
from ezmsg.blackrock.sampling_delay_alignment import (
    SamplingDelayAlignmentSettings,
    SamplingDelayAlignmentTransformer,
)
from ezmsg.util.messages.axisarray import AxisArray
from job import Job, Variants


def variants(job: Job) -> Variants:
    numba.set_num_threads(1)
    chunk = np.fromfile(job.path, "<f4").reshape(job.channels, -1).T.copy()
    message = AxisArray(chunk, dims=["time", "ch"], axes={"time": AxisArray.TimeAxis(fs=job.sfreq)})
    aligner = SamplingDelayAlignmentTransformer(SamplingDelayAlignmentSettings(filter_len=33))
    aligner(message)
    if aligner.state.nb_w is None:
        raise RuntimeError("ezmsg-blackrock is not using its numba kernel.")
    return {"numba": lambda: aligner(message).data}
