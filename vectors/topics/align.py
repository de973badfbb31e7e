"""SamplingDelayAlignmentTransformer of ezmsg-blackrock, fed in chunks of 100 samples."""

from collections.abc import Iterator

import numpy as np
from ezmsg.blackrock.sampling_delay_alignment import (
    SamplingDelayAlignmentSettings,
    SamplingDelayAlignmentTransformer,
)
from ezmsg.util.messages.axisarray import AxisArray
from signals import Array, Signal
from store import Case, Options, Output, mne_options

CHUNK = 100


def run(signal: Signal, data: Array, options: Options) -> Output:
    settings = mne_options(options)
    axes = {}
    if elecs := settings.pop("elecs", None):
        wiring = np.array([("A", elec) for elec in elecs], dtype=[("bank", "U1"), ("elec", "i4")])
        axes["ch"] = AxisArray.CoordinateAxis(data=wiring, dims=["ch"])
    if rail := settings.get("rail_threshold"):
        # The package's hold does not carry across chunks.
        railed = np.abs(data) >= rail
        assert railed.any() and not railed[:, ::CHUNK].any()
    aligner = SamplingDelayAlignmentTransformer(settings=SamplingDelayAlignmentSettings(**settings))
    parts = []
    for start in range(0, signal.samples, CHUNK):
        time = AxisArray.TimeAxis(fs=signal.sfreq, offset=start / signal.sfreq)
        samples = data[:, start : start + CHUNK].T.copy()
        parts.append(aligner(AxisArray(samples, dims=["time", "ch"], axes={"time": time, **axes})))
    return Output(np.concatenate([part.data for part in parts]).T, {"offset": parts[0].axes["time"].offset})


def cases() -> Iterator[Case]:
    for channels in (1, 7, 37, 256):
        yield Case(f"{channels} channels", Signal(channels, 701, 30000), {"filterLen": 33}, run)
    for length in (3, 13, 65, 129):
        yield Case(f"{length} taps", Signal(33, 701, 30000), {"filterLen": length}, run)
    others: dict[str, Options] = {
        "banks of 5": {"bankSize": 5, "channelSampleInterval": 6e-6},
        "slots from the wiring": {"elecs": [32, 1, 17, 17, 4, 9, 30, 2, 11]},
        "rails": {"railThreshold": 1e-3},
    }
    for name, options in others.items():
        signal = Signal(9, 701, 30000, spikes=2e-3 if name == "rails" else 0)
        yield Case(name, signal, {"filterLen": 33, **options}, run)
    yield Case("10 kHz", Signal(40, 701, 10000), {"filterLen": 33}, run)
