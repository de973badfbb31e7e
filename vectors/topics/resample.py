"""Raw.resample with the FFT method."""

from collections.abc import Iterator

from signals import RATES, Array, Signal, hard_signals
from store import Case, Options, Output, mne_options


def run(signal: Signal, data: Array, options: Options) -> Output:
    raw = signal.raw(data).resample(**mne_options(options))
    return Output(raw.get_data(), {"sfreq": raw.info["sfreq"]})


def case(name: str, signal: Signal, sfreq: float = 256, **options: int) -> Case:
    return Case(f"{signal.sfreq} to {sfreq} Hz, {name}", signal, {"sfreq": sfreq, **options}, run)


def cases() -> Iterator[Case]:
    for sfreq in RATES:
        yield case("10 s", Signal(2, int(10 * sfreq), sfreq))
        yield case("a prime length", Signal(3, 4999, sfreq))
    for sfreq in (100, 600.615, 1000):
        yield case("an odd length", Signal(2, 3001, 256), sfreq)
    for sfreq in (250, 1000):
        for name, signal in hard_signals(sfreq, 5000):
            yield case(name, signal)
        for npad in (0, 1, 100, 3000):
            for samples in (1000, 1009):
                yield case(f"npad {npad} on {samples} samples", Signal(2, samples, sfreq), npad=npad)
    for sfreq in (128, 250, 512):
        for samples in range(1, 11):
            yield case(f"{samples} samples", Signal(3, samples, sfreq))
    yield case("straight through a gap", Signal(2, 3000, 250, gaps=((1000, 1500),)))
    # Python rounds halves to even: 1,001 / 2 goes down and 1,003 / 2 up.
    for samples in (1001, 1003):
        yield case(f"{samples} samples", Signal(2, samples, 512))
    # The padded length doubles between these two.
    for samples in (3896, 3897):
        yield case(f"{samples} samples", Signal(2, samples, 250))
    yield case("over a million samples", Signal(2, 1_000_003, 250))
    yield case("over a million samples with offsets", Signal(3, 1_200_000, 1000, offset=0.3, drift=0.01))
