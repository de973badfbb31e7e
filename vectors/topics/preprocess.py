"""The default pipeline, step by step in MNE-Python."""

from collections.abc import Iterator

import mne
import numpy as np
from signals import RATES, Array, Signal, hard_signals
from store import Case, Options, Output

DEFAULTS = {"targetSfreq": 256, "hpFreq": 0.5, "epochDur": 5, "dataNorm": 10}


def clean(data: Array, sfreq: float, options: Options) -> Array:
    raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))
    if abs(sfreq - options["targetSfreq"]) > 1e-3:
        raw.resample(options["targetSfreq"])
    return raw.filter(options["hpFreq"], None).set_eeg_reference("average").get_data()


def run(signal: Signal, data: Array, options: Options) -> Output:
    options = DEFAULTS | options
    rate = options["targetSfreq"]
    data[[signal.names.index(name) for name in options.get("badChannels", signal.bads)]] = 0
    eeg = [name for name, kind in zip(signal.names, signal.ch_types, strict=True) if kind == "eeg"]
    names = options.get("picks", eeg)
    data = data[[signal.names.index(name) for name in names]]
    parts = [clean(data[:, segment], signal.sfreq, options) for segment in signal.segments]
    joined = np.hstack(parts)
    mean, std = joined.mean(), joined.std() or 1
    size = int(options["epochDur"] * rate)
    windows: list[Array] = []
    onsets: list[float] = []
    for segment, part in zip(signal.segments, parts, strict=True):
        for at in range(0, part.shape[1] - size + 1, size):
            windows.append((part[:, at : at + size] - mean) / std)
            onsets.append(segment.start / signal.sfreq + at / rate)
    epochs = np.array(windows).reshape(-1, len(names), size)
    epochs = (epochs - epochs.mean(-1, keepdims=True)) / options["dataNorm"]
    return Output(epochs, {"sfreq": rate, "chNames": names, "onsets": onsets[:20]})


def case(name: str, signal: Signal, **options: object) -> Case:
    # Accuracy on offsets this large is promised for float64 input only.
    dtypes = ("float64",) if signal.offset >= 0.1 else ("float64", "float32")
    return Case(f"{signal.sfreq} Hz, {name}", signal, options, run, dtypes)


def cases() -> Iterator[Case]:
    for sfreq in RATES:
        yield case("15 s", Signal(12, round(15 * sfreq), sfreq))
        yield case(
            "an odd length with offsets", Signal(4, int(23 * sfreq) | 1, sfreq, offset=0.3, drift=0.01)
        )
    for sfreq in (250, 256, 1000):
        for name, signal in hard_signals(sfreq, 16 * sfreq):
            yield case(name, signal)
        yield case("shorter than the filter", Signal(3, 5 * sfreq + 11, sfreq))
        yield case("shorter than an epoch", Signal(3, 4 * sfreq, sfreq))
        gaps = ((12 * sfreq + 17, 14 * sfreq), (16 * sfreq, 19 * sfreq))
        yield case("gaps", Signal(4, 30 * sfreq, sfreq, offset=1e-3, gaps=gaps))
    for samples in range(2, 11):
        yield case(f"{samples} samples", Signal(3, samples, 256), epochDur=2 / 256)
    yield case("within 1 mHz of the target", Signal(3, 3840, 256.0005))
    yield case("mixed types", Signal(6, 3000, 250, types=("eeg", "eog", "eeg", "stim", "ecg", "eeg")))
    yield case(
        "badChannels in place of the marked ones",
        Signal(5, 3000, 250, bads=("E1",)),
        badChannels=["E2", "E5"],
    )
    yield case("picks", Signal(5, 3000, 250), picks=["E1", "E3", "E4"])
    yield case("other options", Signal(4, 6007, 500), targetSfreq=200, hpFreq=1, epochDur=1.503, dataNorm=2)
    yield case("over a million samples", Signal(3, 1_100_003, 256, line=1e-4, spikes=1e-3))
    yield case("over a million samples with offsets", Signal(3, 1_000_003, 250, offset=0.3, drift=0.01))
    yield case("over a million samples", Signal(3, 1_200_000, 1000))
    # Long enough for tiles, with enough channels for the reference to take them in groups.
    gaps = ((40_017, 41_000), (41_900, 60_000))
    yield case("long, with gaps", Signal(11, 290_003, 256, offset=0.3, drift=0.01, gaps=gaps, bads=("E7",)))
    yield case("long, with a strong common signal", Signal(10, 300_001, 256, common=0.01), epochDur=1.503)
    yield case("long, with a short filter", Signal(6, 140_001, 256, line=1e-3, spikes=0.1), hpFreq=20)
