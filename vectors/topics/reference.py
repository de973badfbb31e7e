"""Raw.set_eeg_reference."""

from collections.abc import Iterator

from signals import Array, Signal, hard_signals
from store import Case, Options, Output

MIXED = ("eeg", "eog", "eeg", "stim", "ecg", "eeg")


def run(signal: Signal, data: Array, options: Options) -> Output:
    return Output(signal.raw(data).set_eeg_reference(options["reference"]).get_data())


def cases() -> Iterator[Case]:
    signals = {
        **dict(hard_signals(256, 3000)),
        "one sample": Signal(3, 1, 256),
        "seven samples": Signal(3, 7, 256),
        "mixed types": Signal(6, 1001, 256, types=MIXED),
        "mixed types with a bad channel": Signal(6, 1001, 256, types=MIXED, bads=("E6",)),
        "a gap": Signal(3, 1000, 256, gaps=((300, 500),)),
        "256 channels": Signal(256, 301, 256, common=5e-3),
    }
    for name, signal in signals.items():
        yield Case(f"average, {name}", signal, {"reference": "average"}, run)
        if signal.channels >= 3:
            yield Case(f"two named channels, {name}", signal, {"reference": ["E1", "E3"]}, run)
    yield Case("one named channel", Signal(4, 1001, 256), {"reference": ["E4"]}, run)
    yield Case("average, over a million samples", Signal(3, 1_000_003, 256), {"reference": "average"}, run)
