"""Threshold crossings of ezmsg-event and binned squares of ezmsg-sigproc, fed in chunks of 100 samples."""

from collections.abc import Callable, Iterator

import numpy as np
from ezmsg.event.peak import ThresholdCrossingTransformer, ThresholdSettings
from ezmsg.event.rate import EventRateSettings, Rate
from ezmsg.sigproc.binned_aggregate import BinnedAggregateSettings, BinnedAggregateTransformer
from ezmsg.sigproc.math.pow import PowSettings, PowTransformer
from ezmsg.util.messages.axisarray import AxisArray
from signals import Array, Signal
from store import Case, Options, Output

CHUNK = 100


def feed(signal: Signal, data: Array, process: Callable[[AxisArray], AxisArray]) -> Array:
    parts = []
    for start in range(0, signal.samples, CHUNK):
        time = AxisArray.TimeAxis(fs=signal.sfreq, offset=start / signal.sfreq)
        samples = data[:, start : start + CHUNK].T.copy()
        parts.append(process(AxisArray(samples, dims=["time", "ch"], axes={"time": time})).data)
    return np.concatenate(parts).T


def count(signal: Signal, data: Array, options: Options) -> Output:
    noise = np.median(np.abs(data), axis=1, keepdims=True) / 0.6745
    settings = ThresholdSettings(options.get("threshold", -4.5), refrac_dur=options.get("refractory", 0.001))
    cross, duration = ThresholdCrossingTransformer(settings), options.get("binDur", 0.02)
    rate = Rate(EventRateSettings(bin_duration=duration))
    counts = np.rint(feed(signal, data / noise, lambda message: rate(cross(message))) * duration)
    assert counts.sum() > 10
    return Output(counts, {"sfreq": 1 / duration})


def power(signal: Signal, data: Array, options: Options) -> Output:
    square, duration = PowTransformer(PowSettings(2)), options.get("binDur", 0.02)
    mean = BinnedAggregateTransformer(BinnedAggregateSettings(bin_duration=duration))
    return Output(feed(signal, data, lambda message: mean(square(message))), {"sfreq": 1 / duration})


def cases() -> Iterator[Case]:
    counting: dict[str, tuple[Signal, Options]] = {
        "the defaults": (Signal(7, 9001, 30000, spikes=-2e-4), {}),
        "upwards": (Signal(4, 9000, 30000, spikes=2e-4), {"threshold": 4}),
        "crossings within the refractory time": (Signal(9, 6001, 30000), {"threshold": -1}),
        "no refractory time": (Signal(1, 6001, 30000), {"threshold": -1, "refractory": 0}),
        "bins of 244.14 samples": (Signal(5, 7001, 24414.0625), {"threshold": -1, "binDur": 0.01}),
    }
    for name, (signal, options) in counting.items():
        yield Case(f"counts, {name}", signal, {"step": "spikeCounts", **options}, count)
    yield Case("power, the defaults", Signal(7, 9001, 30000), {"step": "spikeBandPower"}, power)
    options = {"step": "spikeBandPower", "binDur": 0.01}
    yield Case("power, bins of 244.14 samples", Signal(8, 7001, 24414.0625), options, power)
