"""Raw.resample with the polyphase method, and SciPy's resample_poly for the exact ratio."""

from collections.abc import Iterator
from fractions import Fraction

from scipy.signal import resample_poly
from signals import RATES, Array, Signal, hard_signals
from store import Case, Options, Output, mne_options


def run(signal: Signal, data: Array, options: Options) -> Output:
    if options.get("exactRatio"):
        ratio = Fraction(options["sfreq"]) / Fraction(str(signal.sfreq))
        resampled = resample_poly(data, ratio.numerator, ratio.denominator, axis=1, padtype="reflect")
        return Output(resampled[:, : round(ratio * signal.samples)])
    return Output(signal.raw(data).resample(**mne_options(options)).get_data())


def case(name: str, signal: Signal, sfreq: float = 256, **options: str | bool) -> Case:
    given = {"sfreq": sfreq, "method": "polyphase", **options}
    return Case(f"{signal.sfreq} to {sfreq} Hz, {name}", signal, given, run)


def cases() -> Iterator[Case]:
    for sfreq in RATES:
        yield case("10 s", Signal(2, int(10 * sfreq), sfreq))
        yield case("a prime length", Signal(2, 19997, sfreq))
    for name, signal in hard_signals(1000, 5000):
        yield case(name, signal)
    for sfreq in (128, 200, 500):
        for samples in (3, 4, 7, 30):
            yield case(f"{samples} samples", Signal(2, samples, sfreq))
    for pad in ("reflect", "edge", "constant"):
        yield case(f"{pad} padding", Signal(2, 1000, 250, offset=1e-4), pad=pad)
    for sfreq in (250, 1000, 600.615):
        yield case("the exact ratio", Signal(2, 4999, sfreq), exactRatio=True)
    yield case("a large factor", Signal(1, 60000, 30000), 100)
