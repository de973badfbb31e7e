"""What a module in workloads/ takes and gives: its variants(job) returns the calls to time, by label."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from numpy.typing import ArrayLike

Call = Callable[[], ArrayLike]


@dataclass
class Restored:
    """A call that changes its input. `prepare` makes that anew, off the clock, and returns the call."""

    prepare: Callable[[], Call]


Variants = dict[str, Call | Restored]


@dataclass
class Job:
    path: Path
    channels: int
    sfreq: float


def job_counts() -> list[int]:
    return [int(word) for word in os.environ.get("EXG_BENCH_N_JOBS", "1 2").split()]


def by_n_jobs(call: Callable[[int], ArrayLike]) -> Variants:
    return {f"n_jobs={n_jobs}": partial(call, n_jobs) for n_jobs in job_counts()}
