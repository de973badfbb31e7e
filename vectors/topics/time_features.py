"""Measures of epochs from SciPy and AntroPy. Those in volts are stored in µV, to weigh like the others."""

from collections.abc import Callable, Iterator

import antropy
import numpy as np
from scipy import stats
from signals import Array, Signal, hard_signals
from store import Case, Options, Output


def definitions(options: Options) -> dict[str, Callable[[Array], float]]:
    return {
        "std": lambda x: 1e6 * np.std(x, ddof=options.get("ddof", 0)),
        "skewness": stats.skew,
        "kurtosis": stats.kurtosis,
        "lineLength": lambda x: 1e6 * np.abs(np.diff(x)).mean(),
        "zeroCrossings": antropy.num_zerocross,
        "mobility": lambda x: antropy.hjorth_params(x)[0],
        "complexity": lambda x: antropy.hjorth_params(x)[1],
        "permutationEntropy": lambda x: antropy.perm_entropy(x, normalize=options.get("normalize", False)),
        "sampleEntropy": antropy.sample_entropy,
        "higuchi": antropy.higuchi_fd,
        "petrosian": antropy.petrosian_fd,
        "iqr": lambda x: 1e6 * stats.iqr(x),
    }


def run(signal: Signal, data: Array, options: Options) -> Output:
    known = definitions(options)
    names = options.get("measures", list(known)[:-1])
    if "quantum" in options:
        data = np.floor(data / options["quantum"]) * options["quantum"]
    rows = data[[kind != "stim" for kind in signal.ch_types]]
    length = options["samples"]
    epochs = [rows[:, at : at + length] for at in range(0, signal.samples - length + 1, length)]
    values = [[[known[name](row.copy()) for name in names] for row in epoch] for epoch in epochs]
    return Output(np.array(values, float), {"measures": names})


def cases() -> Iterator[Case]:
    every = list(definitions({}))
    for name, signal in hard_signals(100, 3000):
        yield Case(name, signal, {"samples": 1001}, run)
    yield Case("30 s epochs", Signal(3, 6000, 100), {"samples": 3000}, run)
    yield Case("over 32,767 samples", Signal(1, 33_000, 100), {"samples": 33_000, "measures": every}, run)
    yield Case(
        "many equal samples",
        Signal(3, 2000, 100),
        {"samples": 1000, "quantum": 2**-17, "measures": every},
        run,
    )
    yield Case("a huge spike", Signal(2, 2000, 100, spikes=100), {"samples": 1000, "measures": every}, run)
    yield Case(
        "20 samples", Signal(2, 60, 100), {"samples": 20, "measures": ["higuchi", "iqr", "complexity"]}, run
    )
    yasa = {"measures": ["iqr", "std", "permutationEntropy"], "ddof": 1, "normalize": True}
    yield Case("as YASA asks", Signal(3, 6000, 100), {"samples": 3000, **yasa}, run)
