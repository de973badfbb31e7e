"""Generate an input: inputs.py PATH CHANNELS SECONDS SFREQ. The extension picks the format."""

import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Samples = NDArray[np.float32]


def eeg_like(channels: int, samples: int, sfreq: float) -> Samples:
    """Noise with a falling spectrum, alpha, mains hum and a small offset, in volts."""
    rng = np.random.default_rng(0)
    times = np.arange(samples) / sfreq
    rhythms = 1e-5 * np.sin(2 * np.pi * 10 * times) + 5e-6 * np.sin(2 * np.pi * 60 * times)
    data = np.empty((channels, samples), np.float32)
    for row in data:
        noise = lfilter([6e-6], [1, -0.95], rng.standard_normal(samples))
        row[:] = noise + rng.uniform(0.5, 1.5) * rhythms + rng.uniform(-1e-4, 1e-4)
    return data


def write_f32(path: Path, data: Samples, _sfreq: float) -> None:
    data.astype("<f4", copy=False).tofile(path)


def write_fif(path: Path, data: Samples, sfreq: float) -> None:
    names = [f"EEG {c + 1:03}" for c in range(len(data))]
    mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg")).save(path)


WRITERS: dict[str, Callable[[Path, Samples, float], None]] = {".f32": write_f32, ".fif": write_fif}


def main() -> None:
    mne.set_log_level("error")
    path, channels, seconds, sfreq = (
        Path(sys.argv[1]),
        int(sys.argv[2]),
        float(sys.argv[3]),
        float(sys.argv[4]),
    )
    # Written aside first, so that an interrupted run leaves no short input to be timed later.
    with TemporaryDirectory(dir=path.parent) as folder:
        WRITERS[path.suffix](
            Path(folder) / path.name, eeg_like(channels, round(seconds * sfreq), sfreq), sfreq
        )
        for written in Path(folder).iterdir():
            written.replace(path.parent / written.name)


if __name__ == "__main__":
    main()
