"""NeuroKit2's hrv_time and hrv_nonlinear, on whole series of beats and on windows of them."""

import warnings
from collections.abc import Iterator

import neurokit2 as nk
import numpy as np
from signals import Array, hash32
from store import Case, Options, Output


def beats(count: int, sfreq: float, jitter: float) -> list[int]:
    """Breathing, a slower wave and noise around 0.8 s."""
    k = np.arange(count)
    noise = hash32(k, 7) / 2**32 - 0.5
    intervals = 0.8 + 0.03 * np.sin(1.3 * k) + 0.04 * np.sin(0.21 * k) + jitter * noise
    return [int(sample) for sample in np.round(np.cumsum(intervals) * sfreq)]


def measures(peaks: Array, sfreq: float) -> list[float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        time, other = (kind(peaks, sampling_rate=sfreq).iloc[0] for kind in (nk.hrv_time, nk.hrv_nonlinear))
    nonlinear = [other[f"HRV_{name}"] for name in ("SD1", "SD2", "SampEn", "DFA_alpha1")]
    return [60_000 / time["HRV_MeanNN"], time["HRV_SDNN"], time["HRV_RMSSD"], *nonlinear]


def run(o: Options) -> Output:
    peaks, sfreq = np.array(o["peaks"]), o["sfreq"]
    if "duration" not in o:
        return Output(np.array([measures(peaks, sfreq)]))
    times = peaks / sfreq
    onsets = np.arange(0, times[-1] - o["duration"], o["step"])
    return Output(
        np.array([measures(peaks[(times >= t) & (times < t + o["duration"])], sfreq) for t in onsets])
    )


def cases() -> Iterator[Case]:
    for count, sfreq, jitter in ((90, 1000, 0.02), (375, 128, 0.01), (600, 360, 0.2)):
        yield Case(
            f"{count} beats at {sfreq} Hz", None, {"peaks": beats(count, sfreq, jitter), "sfreq": sfreq}, run
        )
    yield Case(
        "windows", None, {"peaks": beats(400, 250, 0.05), "sfreq": 250, "duration": 120, "step": 45}, run
    )
