from collections.abc import Callable

import numba
import numpy as np
from ezmsg.blackrock.sampling_delay_alignment import (
    SamplingDelayAlignmentSettings,
    SamplingDelayAlignmentTransformer,
)
from ezmsg.event.peak import OutputFormat, ThresholdCrossingTransformer, ThresholdSettings
from ezmsg.event.rate import EventRateSettings, Rate
from ezmsg.sigproc.affinetransform import CommonRereferenceSettings, CommonRereferenceTransformer
from ezmsg.sigproc.butterworthfilter import ButterworthFilterSettings, ButterworthFilterTransformer
from ezmsg.util.messages.axisarray import AxisArray
from ezmsg.util.messages.util import replace
from job import Call, Job, Variants
from numpy.typing import ArrayLike, DTypeLike, NDArray

CHUNK, BIN_DUR, VOLTS = 30, 0.02, 0.25e-6


def counts_of(job: Job) -> NDArray[np.int16]:
    volts = np.fromfile(job.path, "<f4").reshape(job.channels, -1).T.astype(float)
    time, channel = np.indices(volts.shape)
    return (np.floor(volts / VOLTS) - 1000 * ((time + 37 * channel) % 1500 < 6)).astype(np.int16, order="C")


def cleaner(job: Job, dtype: DTypeLike) -> Callable[[NDArray[np.int16]], AxisArray]:
    align = SamplingDelayAlignmentTransformer(SamplingDelayAlignmentSettings(filter_len=33))
    reference = CommonRereferenceTransformer(CommonRereferenceSettings(mode="mean", axis="ch"))
    high_pass = ButterworthFilterTransformer(ButterworthFilterSettings(order=4, cuton=250, coef_type="sos"))
    axes = {"time": AxisArray.TimeAxis(fs=job.sfreq)}
    return lambda chunk: high_pass(reference(align(AxisArray(chunk.astype(dtype), ["time", "ch"], axes))))


def stream(job: Job, dtype: DTypeLike, output: OutputFormat) -> Call:
    numba.set_num_threads(1)
    counts = counts_of(job)
    gain = (0.6745 / np.median(np.abs(cleaner(job, dtype)(counts).data), axis=0)).astype(dtype)
    clean = cleaner(job, dtype)
    cross = ThresholdCrossingTransformer(ThresholdSettings(threshold=-4.5, output_format=output))
    rate = Rate(EventRateSettings(bin_duration=BIN_DUR))
    chunks = np.split(counts, len(counts) // CHUNK)

    def call() -> ArrayLike:
        cleaned = map(clean, chunks)
        bins = [rate(cross(replace(each, data=each.data * gain))).data for each in cleaned]
        return np.rint(np.concatenate(bins) * BIN_DUR)

    call()
    return call


def variants(job: Job) -> Variants:
    return {f"float32, {output.value}": stream(job, np.float32, output) for output in OutputFormat}


def exact(job: Job) -> ArrayLike:
    """In float32, a sample that lies at the threshold may fall on its other side."""
    return stream(job, np.float64, OutputFormat.SPARSE)()
