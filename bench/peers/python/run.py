"""Time as bench/harness/timing.ts does: run.py PEER FOLDER WORKLOAD INPUT CHANNELS SFREQ RESULT."""

import importlib
import json
import sys
from importlib.metadata import version
from pathlib import Path
from time import perf_counter

import mne
import numpy as np
from job import Call, Job, Restored

MIN_RUNS = 3
MAX_SECONDS = 10


def ready(variant: Call | Restored) -> Call:
    return variant.prepare() if isinstance(variant, Restored) else variant


def measure(variant: Call | Restored, warm_span: float, timed_span: float) -> list[float]:
    warm = perf_counter()
    while perf_counter() - warm < warm_span:
        ready(variant)()
    seconds: list[float] = []
    timed = perf_counter()
    min_runs = MIN_RUNS if timed_span > 0 else 1
    while perf_counter() - timed < (timed_span if len(seconds) >= min_runs else MAX_SECONDS):
        call = ready(variant)
        start = perf_counter()
        result = call()
        seconds.append(perf_counter() - start)
        del result, call
    return seconds


def main() -> None:
    peer, folder, workload, path, channels, sfreq, result_path = sys.argv[1:]
    mne.set_log_level("error")
    module = importlib.import_module(f"{folder}.{workload.replace('-', '_')}")
    job = Job(Path(path), int(channels), float(sfreq))
    variants = module.variants(job)
    print("ready", flush=True)
    for line in sys.stdin:
        timings = {label: measure(call, *map(float, line.split())) for label, call in variants.items()}
        print(json.dumps({"version": version(peer), "variants": timings}), flush=True)
    # Where the timed call approximates, a workload gives the exact result apart.
    result = module.exact(job) if hasattr(module, "exact") else ready(next(iter(variants.values())))()
    np.asarray(result, "<f8").tofile(result_path)


if __name__ == "__main__":
    main()
