"""MNE's empirical covariances and scikit-learn's shrunk ones. Rows are dealt out to `epochs` epochs."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal, hard_signals
from sklearn.covariance import LedoitWolf, ShrunkCovariance
from store import Case, Options, Output


def shrink(samples: Array, options: Options, centred: bool) -> Output:
    if options["method"] == "shrunk":
        model = ShrunkCovariance(shrinkage=options.get("shrinkage", 0.1), assume_centered=centred)
    else:
        model = LedoitWolf(assume_centered=centred)
    return Output(model.fit(samples.T).covariance_)


def of_recording(signal: Signal, data: Array, options: Options) -> Output:
    if options.get("method") in ("shrunk", "ledoit-wolf"):
        return shrink(np.hstack([data[:, part] for part in signal.segments]), options, False)
    # MNE sums raw products, which loses digits under an offset; a constant does not change the covariance.
    raw = signal.raw(data - data[:, :1])
    cov = mne.compute_raw_covariance(raw, **{key: options[key] for key in options.keys() - {"method"}})
    matrix = np.diag(cov.copy().as_diag().data) if options.get("method") == "diagonal" else cov.data
    return Output(matrix, {"nSamples": int(cov["nfree"]) + 1})


def of_epochs(signal: Signal, data: Array, options: Options) -> Output:
    data = data.reshape(options["epochs"], -1, signal.samples)
    if "method" in options:
        return shrink(np.hstack(data), options, True)
    epochs = mne.EpochsArray(data, mne.create_info(data.shape[1], signal.sfreq, "eeg"), tmin=-0.25)
    cov = mne.compute_covariance(epochs, tmin=options.get("tmin"), tmax=options.get("tmax"))
    return Output(cov.data, {"nSamples": int(cov["nfree"]) + 1})


def cases() -> Iterator[Case]:
    for name, signal in hard_signals(256, 5000):
        yield Case(name, signal, {}, of_recording)
    gaps = ((300, 420), (2000, 2001))
    spans: list[Options] = [{}, {"tmin": 0.7, "tmax": 4.1}, {"tstep": 1}]
    for sfreq in (128, 250, 600.615):
        for span in spans:
            yield Case(f"gaps at {sfreq} Hz, {span}", Signal(6, 4001, sfreq, gaps=gaps), span, of_recording)
    whole: list[Options] = [
        {"tstep": None},
        {"method": "diagonal"},
        {"picks": ["E2", "E1"]},
        {"picks": "eeg"},
    ]
    for options in whole:
        yield Case(str(options), Signal(5, 3001, 256, bads=("E2",)), options, of_recording)
    yield Case("a MEG reference", Signal(3, 500, 256, types=("mag", "ref_meg", "mag")), {}, of_recording)
    yield Case("many parts", Signal(7, 200_003, 256, offset=0.3), {}, of_recording)
    shrunk: list[Options] = [
        {"method": "ledoit-wolf"},
        {"method": "shrunk"},
        {"method": "shrunk", "shrinkage": 0.4},
    ]
    for options in shrunk:
        for signal in (Signal(19, 3001, 256, offset=0.3, common=2e-5, gaps=gaps), Signal(32, 20, 256)):
            yield Case(
                f"{options}, {signal.samples} samples", signal, {**options, "tstep": None}, of_recording
            )
    windows: list[Options] = [{}, {"tmax": 0}, {"tmin": 0.04, "tmax": 0.15}]
    for options in windows + shrunk:
        yield Case(f"epochs, {options}", Signal(60, 257, 256), {"epochs": 10, **options}, of_epochs)
