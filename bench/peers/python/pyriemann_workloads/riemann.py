import numpy as np
from job import Job, Variants
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace


def variants(job: Job) -> Variants:
    data = np.fromfile(job.path, "<f4").reshape(job.channels, -1, round(4 * job.sfreq))
    epochs = np.ascontiguousarray(data.transpose(1, 0, 2), np.float64)
    return {"fit_transform": lambda: TangentSpace().fit_transform(Covariances("scm").transform(epochs))}
