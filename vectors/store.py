"""The layout of a topic's file, which tests/support/vectors.ts reads.

The metadata key "cases" describes case N; tensor N.at holds flat indices into its output, and N.float64 and
N.float32 the values there, both computed in float64: from the input, and from the input rounded to float32.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any

import mne
import numpy as np
import scipy
from numpy.typing import NDArray
from safetensors.numpy import save_file
from signals import Array, Signal, hash32

EDGE = 12
SPREAD = 64
Options = dict[str, Any]


@dataclass
class Output:
    """Samples, and the other fields that the result must have, under their JavaScript names."""

    data: Array
    extras: dict[str, Any] = field(default_factory=dict)


@dataclass
class Case:
    """`options` are in JavaScript's spelling. Without a signal, `compute` takes the options alone."""

    name: str
    signal: Signal | None
    options: Options
    compute: Callable[..., Output]
    dtypes: tuple[str, ...] = ("float64", "float32")

    def outputs(self) -> Iterator[tuple[str, Output]]:
        if self.signal is None:
            yield "float64", self.compute(self.options)
            return
        data = self.signal.data()
        for dtype in self.dtypes:
            yield dtype, self.compute(self.signal, data.astype(dtype).astype(np.float64), self.options)


def mne_options(options: Options) -> Options:
    """lFreq becomes l_freq."""
    return {
        "".join(f"_{c.lower()}" if c.isupper() else c for c in key): value for key, value in options.items()
    }


def probes(data: Array) -> NDArray[np.int32]:
    """Both edges of the first and last row, and a spread over all the rest."""
    if data.size <= 4 * EDGE + SPREAD:
        return np.arange(data.size, dtype=np.int32)
    row = data.shape[-1]
    edge = np.arange(min(EDGE, row))
    edges = [edge, row - 1 - edge, data.size - row + edge, data.size - 1 - edge]
    spread = hash32(np.arange(SPREAD), 1) % data.size
    return np.unique(np.concatenate([*edges, spread])).astype(np.int32)


def signed_sum(data: Array) -> float:
    """A sum with random signs: it shows a fault that falls between the probes."""
    signs = 1.0 - 2.0 * (hash32(np.arange(data.size), 2) & 1)
    return float(np.sum(signs * data.ravel()))


def describe(signal: Signal) -> Options:
    values = ((f, getattr(signal, f.name)) for f in fields(signal))
    return {f.name: value for f, value in values if f.default is MISSING or value != f.default}


def write_topic(path: Path, cases: list[Case]) -> None:
    tensors: dict[str, NDArray[Any]] = {}
    entries: list[Options] = []
    for number, case in enumerate(cases):
        expected: Options = {}
        for dtype, output in case.outputs():
            data = output.data
            at = tensors[f"{number}.at"] = probes(data)
            tensors[f"{number}.{dtype}"] = data.ravel()[at]
            # Trigger codes would swamp the σ of a recording in volts.
            stim = [c for c, kind in enumerate(case.signal.types) if kind == "stim"] if case.signal else []
            has_stim = stim and data.shape[-2] == len(case.signal.types)
            measured = np.delete(data, stim, axis=-2) if has_stim else data
            sigma = float(measured.std()) if data.size else 0.0
            expected[dtype] = {
                "shape": data.shape,
                "sigma": sigma,
                "signedSum": signed_sum(data),
                "extras": output.extras,
            }
        signal = describe(case.signal) if case.signal else None
        entries.append({"name": case.name, "signal": signal, "options": case.options, "expected": expected})
    made = {"madeWith": f"MNE-Python {mne.__version__}, SciPy {scipy.__version__}", "cases": entries}
    # One key, because safetensors writes several in a random order.
    save_file(tensors, path, {"cases": json.dumps(made, separators=(",", ":"), allow_nan=False)})
