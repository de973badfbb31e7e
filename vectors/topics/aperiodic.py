"""The fits of specparam. The spectra are stored with the cases, so that both sides fit the same bits."""

from collections.abc import Iterator

import numpy as np
from signals import uniform
from specparam import SpectralModel
from store import Case, Options, Output

FREQS = np.arange(91) / 2
SETTINGS = {
    "peakWidthLimits": "peak_width_limits",
    "maxNPeaks": "max_n_peaks",
    "minPeakHeight": "min_peak_height",
    "peakThreshold": "peak_threshold",
}


def spectrum(
    seed: int, exponent: float, peaks: list[tuple[float, float, float]], noise: float
) -> list[float]:
    level = (
        -10 - exponent * np.log10(np.maximum(FREQS, 0.25)) + noise * uniform(np.arange(FREQS.size), seed) ** 3
    )
    for centre, height, width in peaks:
        level += height * np.exp(-(((FREQS - centre) / width) ** 2) / 2)
    return [float(f"{10**value:.5g}") for value in level]


def run(options: Options) -> Output:
    settings = {theirs: options[ours] for ours, theirs in SETTINGS.items() if ours in options}
    model = SpectralModel(verbose=False, **settings)
    model.fit(FREQS, np.array(options["power"]), [options.get("fmin", 0.5), options.get("fmax", 45)])
    peaks = model.results.params.periodic.get_params("converted").reshape(-1, 3)
    highest = peaks[peaks[:, 1].argmax(), :2] if model.results.n_peaks else [0, 0]
    return Output(np.array([[*model.results.params.aperiodic.params, *highest]]))


def cases() -> Iterator[Case]:
    alpha, beta = (10.2, 0.9, 1.1), (21, 0.4, 3)
    spectra = {
        "alpha": spectrum(1, 1, [alpha], 0.05),
        "alpha and beta": spectrum(2, 1.7, [alpha, beta], 0.1),
        "peaks that overlap": spectrum(3, 2, [(8, 0.7, 1), alpha], 0.1),
        "a peak at the edge": spectrum(4, 1.2, [(44.5, 1, 2), beta], 0.1),
        "much noise": spectrum(5, 1, [alpha], 0.5),
        "a rising spectrum": spectrum(6, -0.5, [beta], 0.1),
    }
    for name, power in spectra.items():
        yield Case(name, None, {"power": power}, run)
    variants: dict[str, Options] = {
        "a range": {"fmin": 3, "fmax": 30},
        "the usual advice": {"peakWidthLimits": [1, 8], "maxNPeaks": 6, "minPeakHeight": 0.1},
        "one peak": {"maxNPeaks": 1},
        "no peak is high enough": {"peakThreshold": 9},
    }
    for name, options in variants.items():
        yield Case(name, None, {"power": spectra["alpha and beta"], **options}, run)
