"""Seeded test signals, which tests/support/signals.ts reproduces bit for bit.

Both sides use only integer hashing and correctly rounded arithmetic (no sin, no exp), in the same order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
RATES = (128, 200, 250, 256, 500, 512, 1000, 1024, 2000, 600.615)


def hash32(index: NDArray[np.integer], stream: int) -> NDArray[np.uint32]:
    """MurmurHash3's finaliser (public domain) over a counter."""
    h = index.astype(np.uint32) + np.uint32(stream * 0x9E3779B9 % 2**32)
    h = (h ^ (h >> 16)) * np.uint32(0x85EBCA6B)
    h = (h ^ (h >> 13)) * np.uint32(0xC2B2AE35)
    return h ^ (h >> 16)


def uniform(index: NDArray[np.integer], stream: int) -> Array:
    return hash32(index, stream) / 2**31 - 1


def broadband(index: NDArray[np.integer], stream: int) -> Array:
    """White noise plus interpolated noise at three slower scales: a falling spectrum, as in EEG."""
    total = uniform(index, stream)
    for octave, span in enumerate((4, 32, 256), 1):
        knot, part = index // span, index % span / span
        total = total + (
            uniform(knot, stream + octave) * (1 - part) + uniform(knot + 1, stream + octave) * part
        )
    return total


@dataclass(frozen=True)
class Signal:
    """A recording of about 20 µV RMS. Amplitudes are in volts; gaps are [start, stop) in samples."""

    channels: int
    samples: int
    sfreq: float
    seed: int = 1
    offset: float = 0
    drift: float = 0
    common: float = 0
    line: float = 0
    spikes: float = 0
    types: tuple[str, ...] = ()
    bads: tuple[str, ...] = ()
    gaps: tuple[tuple[int, int], ...] = ()

    @property
    def names(self) -> list[str]:
        return [f"E{c + 1}" for c in range(self.channels)]

    @property
    def ch_types(self) -> list[str]:
        return list(self.types) or ["eeg"] * self.channels

    @property
    def segments(self) -> list[slice]:
        bounds = [0, *(edge for gap in self.gaps for edge in gap), self.samples]
        return [slice(a, b) for a, b in list(pairwise(bounds))[::2] if b > a]

    def channel(self, c: int) -> Array:
        i = np.arange(self.samples)
        if self.ch_types[c] == "stim":
            return np.where(i % 101 == 7, 1.0 + i // 101 % 5, 0.0)
        shared = self.seed * 65536
        stream = shared + 8 * (c + 1)
        level = (-1) ** c * (1 - c % 4 / 8)
        phase = i * 50 / self.sfreq % 1 * 2 - 1
        x = 2e-5 * broadband(i, stream)
        x = x + self.offset * level
        x = x + self.drift * level * (i / self.samples)
        x = x + self.common * broadband(i, shared)
        x = x + self.line * level * (4 * phase * (1 - np.abs(phase)))
        return x + self.spikes * (hash32(i, stream + 4) % 500 == 0)

    def data(self) -> Array:
        x = np.array([self.channel(c) for c in range(self.channels)])
        for start, stop in self.gaps:
            x[:, start:stop] = 0
        return x

    def raw(self, data: Array) -> mne.io.RawArray:
        raw = mne.io.RawArray(data, mne.create_info(self.names, self.sfreq, self.ch_types))
        raw.info["bads"] = list(self.bads)
        for start, stop in self.gaps:
            raw.annotations.append(start / self.sfreq, (stop - start) / self.sfreq, "BAD_ACQ_SKIP")
        return raw


def hard_signals(sfreq: float, samples: int) -> Iterator[tuple[str, Signal]]:
    """The inputs that every step must get right."""
    yield "one channel", Signal(1, samples, sfreq)
    yield "19 channels", Signal(19, samples + 1, sfreq)
    yield "a prime length", Signal(3, 7919, sfreq)
    yield "300 mV offsets with drift", Signal(5, samples, sfreq, offset=0.3, drift=0.01)
    yield "a large common mode", Signal(5, samples, sfreq, common=5e-3)
    yield "line noise and spikes", Signal(4, samples, sfreq, line=2e-4, spikes=2e-3)
    yield "a bad channel", Signal(4, samples, sfreq, bads=("E2",))
    yield "a stimulus channel", Signal(4, samples, sfreq, types=("eeg", "stim", "eeg", "eeg"))
