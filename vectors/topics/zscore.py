"""NumPy's mean and standard deviation (ddof 0), leaving out gaps and stimulus channels."""

from collections.abc import Iterator

import numpy as np
from signals import Array, Signal, hard_signals
from store import Case, Options, Output


def run(signal: Signal, data: Array, options: Options) -> Output:
    rows = [c for c, kind in enumerate(signal.ch_types) if kind != "stim"]
    kept = np.ix_(rows, np.concatenate([np.arange(s.start, s.stop) for s in signal.segments]))
    axis = 1 if options["scope"] == "channel" else None
    x = data[kept]
    mean, std = x.mean(axis, keepdims=True), x.std(axis, keepdims=True)
    data[kept] = (x - mean) / np.where(std == 0, 1, std)
    return Output(data, {"rows": rows, "mean": mean.ravel().tolist(), "std": std.ravel().tolist()})


def cases() -> Iterator[Case]:
    signals = {
        **dict(hard_signals(256, 3000)),
        **{f"{samples} samples": Signal(3, samples, 256) for samples in (1, 2, 7)},
        "one channel on a 300 mV offset": Signal(1, 5003, 256, offset=0.3),
        "gaps": Signal(3, 3000, 256, offset=1e-4, gaps=((500, 1000), (2001, 2100))),
        "over a million samples": Signal(2, 1_000_003, 256, offset=0.03),
    }
    for name, signal in signals.items():
        for scope in ("global", "channel"):
            yield Case(f"{scope}, {name}", signal, {"scope": scope}, run)
