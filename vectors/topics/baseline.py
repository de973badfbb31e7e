"""Epochs.apply_baseline. The signal's rows are dealt out to `epochs` epochs."""

from collections.abc import Iterator

import mne
from signals import Array, Signal
from store import Case, Options, Output

SPANS: list[Options] = [{}, {"to": 0}, {"from": 0}, {"from": -0.1, "to": 0.1}, {"from": -0.2, "to": -0.053}]


def run(signal: Signal, data: Array, options: Options) -> Output:
    data = data.reshape(options["epochs"], -1, signal.samples)
    epochs = mne.EpochsArray(data, mne.create_info(data.shape[1], signal.sfreq, "eeg"), tmin=options["tmin"])
    return Output(epochs.apply_baseline((options["span"].get("from"), options["span"].get("to"))).get_data())


def cases() -> Iterator[Case]:
    for span in SPANS:
        name = f"from {span.get('from', 'the start')} to {span.get('to', 'the end')}"
        for sfreq in (200, 256):
            yield Case(
                f"{name} at {sfreq} Hz",
                Signal(12, 257, sfreq),
                {"epochs": 4, "tmin": -0.25, "span": span},
                run,
            )
    signals = {
        "one sample": Signal(3, 1, 256),
        "seven samples": Signal(3, 7, 256),
        "300 mV offsets with drift": Signal(6, 1280, 256, offset=0.3, drift=1e-3),
        "long epochs on an offset": Signal(3, 400_009, 256, offset=0.3),
    }
    for name, signal in signals.items():
        yield Case(name, signal, {"epochs": 3, "tmin": 0, "span": {}}, run)
