"""Time as bench/harness/timing.ts does: run.py PEER FOLDER WORKLOAD INPUT CHANNELS SFREQ RESULT."""

import importlib
import json
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from time import perf_counter

import mne
import numpy as np
from job import Job
from numpy.typing import ArrayLike

WARM_SECONDS = 1
TIMED_SECONDS = 2
MIN_RUNS = 3
MAX_SECONDS = 10


def measure(call: Callable[[], ArrayLike], result_path: str) -> list[float]:
    warm = perf_counter()
    while perf_counter() - warm < WARM_SECONDS:
        call()
    seconds: list[float] = []
    timed = perf_counter()
    while True:
        start = perf_counter()
        result = call()
        seconds.append(perf_counter() - start)
        if perf_counter() - timed >= (TIMED_SECONDS if len(seconds) >= MIN_RUNS else MAX_SECONDS):
            np.asarray(result, "<f8").tofile(result_path)
            return seconds
        del result


def main() -> None:
    peer, folder, workload, path, channels, sfreq, result_path = sys.argv[1:]
    mne.set_log_level("error")
    module = importlib.import_module(f"{folder}.{workload.replace('-', '_')}")
    job = Job(Path(path), int(channels), float(sfreq))
    variants = module.variants(job)
    timings = {label: measure(call, result_path) for label, call in variants.items()}
    # Where the timed call approximates, a workload gives the exact result apart.
    if hasattr(module, "exact"):
        np.asarray(module.exact(job), "<f8").tofile(result_path)
    print(json.dumps({"version": version(peer), "variants": timings}))


if __name__ == "__main__":
    main()
