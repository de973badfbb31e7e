"""What a module in workloads/ takes and gives: its variants(job) returns the calls to time, by label."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from numpy.typing import ArrayLike

Variants = dict[str, Callable[[], ArrayLike]]


@dataclass
class Job:
    path: Path
    channels: int
    sfreq: float


def by_n_jobs(call: Callable[[int], ArrayLike]) -> Variants:
    counts = os.environ.get("EXG_BENCH_N_JOBS", "1 2").split()
    return {f"n_jobs={n_jobs}": partial(call, int(n_jobs)) for n_jobs in counts}
