"""NumPy's statistics of each row, as the models' own code takes them."""

from collections.abc import Iterator

import numpy as np
from signals import Array, Signal
from store import Case, Options, Output

METHODS: list[Options] = [
    {"method": "zscore"},
    {"method": "zscore", "ddof": 1, "eps": 1e-6},
    {"method": "quantile", "eps": 1e-8},
    {"method": "quantile", "q": 0.3},
    {"method": "minmax"},
    {"method": "minmax", "eps": 1e-5},
]


def run(signal: Signal, x: Array, options: Options) -> Output:
    eps = options.get("eps", 0)
    if options["method"] == "zscore":
        y = (x - x.mean(1, keepdims=True)) / (x.std(1, ddof=options.get("ddof", 0), keepdims=True) + eps)
    elif options["method"] == "quantile":
        y = x / (np.quantile(np.abs(x), options.get("q", 0.95), axis=1, keepdims=True) + eps)
    else:
        y = 2 * (x - x.min(1, keepdims=True)) / (np.ptp(x, axis=1, keepdims=True) + eps) - 1
    return Output(y[np.newaxis])


def cases() -> Iterator[Case]:
    signals = {
        "2,000 samples": Signal(6, 2000, 200),
        "seven samples": Signal(3, 7, 200),
        "300 mV offsets with drift": Signal(3, 1283, 256, offset=0.3, drift=1e-3),
    }
    for name, signal in signals.items():
        for options in METHODS:
            yield Case(f"{', '.join(f'{k} {v}' for k, v in options.items())}, {name}", signal, options, run)
