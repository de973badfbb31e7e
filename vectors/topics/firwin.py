"""scipy.signal.firwin."""

from collections.abc import Iterator

from scipy.signal import firwin
from store import Case, Options, Output


def design(o: Options) -> Output:
    return Output(
        firwin(o["numTaps"], o["cutoff"], fs=o["sfreq"], pass_zero=o["passZero"], window=o["window"])
    )


def cases() -> Iterator[Case]:
    for taps, cutoff, sfreq in ((3, 30, 128), (101, 10, 256), (1691, 0.25, 256), (64, 100, 600.615)):
        for window in ("hamming", "hann", "blackman"):
            for pass_zero in (True, False) if taps % 2 else (True,):
                options = {
                    "numTaps": taps,
                    "cutoff": cutoff,
                    "sfreq": sfreq,
                    "passZero": pass_zero,
                    "window": window,
                }
                yield Case(
                    f"{taps} taps, {window}, {'low' if pass_zero else 'high'}-pass", None, options, design
                )
