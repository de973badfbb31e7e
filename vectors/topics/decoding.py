"""Decoders by pyRiemann, MNE-Python and scikit-learn: fitted to two thirds of the epochs, run on the rest.

tests/steps/decoding/epochs.ts cuts and labels the same epochs.
"""

from collections.abc import Iterator

import numpy as np
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import null_space, subspace_angles
from scipy.signal import cheby1, sosfiltfilt
from signals import Array, Signal
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from store import Case, Options, Output

TIMES = 67


def labelled(data: Array, classes: int) -> tuple[Array, Array]:
    """Each class has a louder channel and a ramp of its own. The first is the commonest."""
    epochs = data.reshape(len(data), -1, TIMES).transpose(1, 0, 2).copy()
    labels = np.arange(len(epochs)) % (classes + 1) % classes
    for epoch, label in zip(epochs, labels, strict=True):
        epoch[label] *= 1.2
        epoch[label + 1] += 1e-7 * np.arange(TIMES)
    return epochs, labels + 1


def correlations(x: Array, step: Options, sfreq: float) -> Array:
    def basis(freq: float) -> Array:
        harmonics = [h * freq for h in range(1, step.get("nHarmonics", 3) + 1) if h * freq < sfreq / 2]
        phases = 2 * np.pi * np.outer(np.arange(TIMES) / sfreq, harmonics)
        waves = np.hstack([np.sin(phases), np.cos(phases)])
        return waves - waves.mean(axis=0)

    def plain(x: Array) -> Array:
        x = x - x.mean(axis=2, keepdims=True)
        return np.cos([[subspace_angles(epoch.T, basis(f)).min() for f in step["freqs"]] for epoch in x])

    if "bands" not in step:
        return plain(x)
    bank = [cheby1(4, 0.5, band, "bandpass", fs=sfreq, output="sos") for band in step["bands"]]
    return sum((n**-1.25 + 0.25) * plain(sosfiltfilt(sos, x)) ** 2 for n, sos in enumerate(bank, 1))


def estimator_of(step: Options) -> BaseEstimator:
    shrinkage = step.get("estimator", "scm")
    return {
        "covariances": Covariances(shrinkage),
        "xdawnCovariances": XdawnCovariances(step.get("nFilter", 4), estimator=shrinkage),
        "tangentSpace": TangentSpace(),
        "csp": CSP(step.get("nComponents", 4), reg=step.get("reg")),
        "standardize": StandardScaler(),
        "lda": LinearDiscriminantAnalysis("lsqr", "auto"),
        "logistic": LogisticRegression(C=step.get("C", 1), solver="newton-cg", tol=1e-10),
        "mdm": MDM(),
    }[step.get("method", "lda") if step["step"] == "classify" else step["step"]]


def run(signal: Signal, data: Array, options: Options) -> Output:
    x, y = labelled(data, options["classes"])
    train = 2 * len(x) // 3
    steps = options["steps"]
    for step, following in zip(steps, [*steps[1:], {}], strict=True):
        if step["step"] == "setReference":
            x = x - x.mean(axis=1, keepdims=True)
            # pyRiemann needs full rank, so it gets the same signals in a basis that has it.
            x = x if following["step"] == "csp" else null_space(np.ones((1, x.shape[1]))).T @ x
        elif step["step"] == "features":
            x = x.reshape(len(x), -1)
        elif step["step"] == "cca":
            x = correlations(x, step, signal.sfreq)
        else:
            fitted = estimator_of(step).fit(x[:train], y[:train])
            if step["step"] == "xdawnCovariances":
                # A filter's sign is LAPACK's whim. Ours have their largest weight positive.
                filters = fitted.Xd_.filters_
                signs = np.sign(filters[np.arange(len(filters)), np.abs(filters).argmax(axis=1)])[:, None]
                filters *= signs
                fitted.P_ *= signs
            x = fitted.predict_proba(x) if step["step"] == "classify" else fitted.transform(x)
    return Output(x[train:])


def cases() -> Iterator[Case]:
    def step(name: str, **fields: object) -> Options:
        return {"step": name, **fields}

    cov, tangent, lda, average = map(step, ["covariances", "tangentSpace", "classify", "setReference"])
    mdm, logistic = step("classify", method="mdm"), step("classify", method="logistic")
    xdawn = step("xdawnCovariances", nFilter=2)
    samples = step("features", of={"all": [step("scale", factor=1)]})
    pipelines: dict[str, tuple[int, list[Options]]] = {
        **{name: (2, [step("covariances", estimator=name)]) for name in ("scm", "oas", "lwf")},
        "tangent space": (2, [cov, tangent]),
        "xdawn": (2, [xdawn]),
        "xdawn with more filters than channels": (3, [step("xdawnCovariances", nFilter=9, estimator="lwf")]),
        **{f"csp with reg {reg}": (2, [step("csp", reg=reg)]) for reg in (None, 0.2, "oas", "ledoit_wolf")},
        "csp after an average reference": (2, [average, step("csp", reg=0.1)]),
        "csp of four classes": (4, [step("csp", nComponents=3)]),
        "cca": (2, [step("cca", freqs=[7, 12.5, 21])]),
        "cca of one harmonic": (2, [step("cca", freqs=[9], nHarmonics=1)]),
        "cca after an average reference": (2, [average, step("cca", freqs=[7, 11])]),
        "cca with a filter bank": (2, [step("cca", freqs=[7, 11], bands=[[5, 45], [12, 45]])]),
        "lda": (2, [step("csp"), lda]),
        "lda of one feature": (2, [step("csp", nComponents=1), lda]),
        "lda of three classes": (3, [cov, tangent, lda]),
        "lda of more features than epochs, in volts": (2, [samples, lda]),
        "logistic": (2, [xdawn, tangent, logistic]),
        "logistic of three classes": (3, [samples, step("standardize"), {**logistic, "C": 0.05}]),
        "mdm": (3, [cov, mdm]),
        "mdm after an average reference": (2, [average, cov, mdm]),
        "xdawn and mdm after an average reference": (2, [average, xdawn, mdm]),
        "logistic after an average reference": (2, [average, cov, tangent, logistic]),
    }
    signal = Signal(7, 63 * TIMES, 100, common=2e-5)
    for name, (classes, steps) in pipelines.items():
        yield Case(name, signal, {"classes": classes, "steps": steps}, run, ("float64",))
    offset = Signal(7, 63 * TIMES, 100, offset=0.3)
    yield Case("xdawn with electrode offsets", offset, {"classes": 2, "steps": [xdawn]}, run, ("float64",))
