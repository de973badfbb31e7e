"""Raw.filter."""

from collections.abc import Iterator

from signals import RATES, Array, Signal, hard_signals
from store import Case, Options, Output, mne_options

HIGH_PASS = {"lFreq": 0.5, "hFreq": None}
LOW_PASS = {"lFreq": None, "hFreq": 40}
BANDS = {
    "low-pass": LOW_PASS,
    "band-pass": {"lFreq": 1, "hFreq": 40},
    "band-stop": {"lFreq": 45, "hFreq": 20},
}


def run(signal: Signal, data: Array, options: Options) -> Output:
    return Output(signal.raw(data).filter(**mne_options(options)).get_data())


def cases() -> Iterator[Case]:
    for sfreq in RATES:
        yield Case(f"high-pass at {sfreq} Hz", Signal(3, int(20 * sfreq) + 1, sfreq), HIGH_PASS, run)
    for band, options in BANDS.items():
        for sfreq in (128, 600.615, 2000):
            yield Case(f"{band} at {sfreq} Hz", Signal(3, int(10 * sfreq), sfreq), options, run)
    for band, options in (("high-pass", HIGH_PASS), ("low-pass", LOW_PASS)):
        for name, signal in hard_signals(256, 5000):
            yield Case(f"{band} of {name}", signal, options, run)
        for samples in range(1, 11):
            yield Case(f"{band} of {samples} samples", Signal(3, samples, 256), options, run)
    for samples in (100, 845, 846, 847, 1690, 1691, 1692):
        yield Case(f"1,691 taps on {samples} samples", Signal(2, samples, 256), HIGH_PASS, run)
    gaps = ((3000, 3500), (3600, 4097))
    others = {
        "offsets, shorter than the filter": Signal(3, 500, 256, offset=0.3, drift=0.01),
        "segments between gaps": Signal(3, 9000, 256, offset=0.01, gaps=gaps),
        "gaps at both ends": Signal(2, 5000, 256, gaps=((0, 300), (4500, 5000))),
        "mixed channel types": Signal(5, 3000, 256, types=("eeg", "eog", "ecg", "misc", "eeg")),
        "over a million samples": Signal(2, 1_100_003, 256, offset=0.03, drift=0.01),
    }
    for name, signal in others.items():
        yield Case(f"high-pass of {name}", signal, HIGH_PASS, run)
    for phase in ("zero", "zero-double", "minimum"):
        for window in ("hamming", "hann", "blackman"):
            options = {**BANDS["band-pass"], "phase": phase, "firWindow": window}
            yield Case(f"{phase} phase, {window}", Signal(2, 4001, 250, offset=0.001), options, run)
        for name, signal in (("gaps", others["segments between gaps"]), ("50 samples", Signal(2, 50, 256))):
            yield Case(f"{phase} phase with {name}", signal, {**LOW_PASS, "phase": phase}, run)
    for pad in ("reflect", "edge", "constant"):
        for samples in (300, 3000):
            yield Case(
                f"{pad} padding of {samples}",
                Signal(2, samples, 256, offset=1e-4),
                {**HIGH_PASS, "pad": pad},
                run,
            )
