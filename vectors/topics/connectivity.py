"""mne-connectivity's lower triangle, mirrored, and with each channel's coupling to itself on the diagonal."""

from collections.abc import Iterator

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from signals import Array, Signal
from store import Case, Options, Output


def run(signal: Signal, data: Array, options: Options) -> Output:
    epochs = mne.make_fixed_length_epochs(signal.raw(data), options["duration"], preload=True)
    method = options.get("method", "coh")
    result = spectral_connectivity_epochs(
        epochs.pick("data", exclude="bads"),
        method=method,
        mt_bandwidth=options.get("bandwidth"),
        **{key: options[key] for key in ("fmin", "fmax", "mode") if key in options},
    )
    lower = np.nan_to_num(result.get_data("dense")) * np.tri(result.n_nodes, k=-1)[..., None]
    full = lower + (-1 if method == "imcoh" else 1) * lower.swapaxes(0, 1)
    full += np.eye(result.n_nodes)[..., None] * (method in ("coh", "plv"))
    return Output(
        full, {"chNames": result.names, "freqs.0": result.freqs[0], "freqs.length": len(result.freqs)}
    )


def cases() -> Iterator[Case]:
    for method in ("coh", "imcoh", "plv", "wpli"):
        options = {"method": method, "duration": 2}
        yield Case(method, Signal(5, 3000, 100, common=2e-5), options, run)
        yield Case(f"{method}, Hann", Signal(3, 3000, 100, common=2e-5), {**options, "mode": "fourier"}, run)
    wpli = {"method": "wpli", "duration": 1}
    yield Case(
        "19 channels, a range", Signal(19, 2560, 256, common=1e-5), {**wpli, "fmin": 8, "fmax": 13}, run
    )
    yield Case("a prime length", Signal(2, 2510, 251), wpli, run)
    yield Case("a bandwidth", Signal(4, 2000, 100), {**wpli, "bandwidth": 5}, run)
    yield Case("300 mV offsets", Signal(4, 2000, 100, offset=0.3), wpli, run)
    mixed = Signal(5, 2000, 100, types=("eeg", "stim", "eeg", "eeg", "eeg"), bads=("E3",))
    yield Case("a bad and a stimulus channel", mixed, {"duration": 1}, run, ("float64",))
    yield Case(
        "more spectra than wait at once", Signal(32, 40_000, 500), {**wpli, "duration": 2}, run, ("float64",)
    )
