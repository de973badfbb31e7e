"""Raw.filter and Raw.notch_filter with method "iir"."""

from collections.abc import Iterator

import mne
import numpy as np
from scipy.signal import iirfilter, sosfilt
from signals import Array, Signal, hard_signals
from store import Case, Options, Output, mne_options

BANDS: dict[str, Options] = {
    "high-pass": {"lFreq": 1, "hFreq": None},
    "low-pass": {"lFreq": None, "hFreq": 40},
    "band-pass": {"lFreq": 1, "hFreq": 40},
    "band-stop": {"lFreq": 45, "hFreq": 20},
}
FAMILIES: list[Options] = [{"ftype": "butter"}, {"ftype": "cheby1", "rp": 1}, {"ftype": "cheby2", "rs": 40}]


def run(signal: Signal, data: Array, options: Options) -> Output:
    given = mne_options(options)
    if params := given.get("iir_params"):
        given["iir_params"] = {"output": "sos", **params}
        if "sos" in params:
            given["iir_params"]["sos"] = np.array(params["sos"])
    raw = signal.raw(data)
    return Output((raw.notch_filter if "freqs" in given else raw.filter)(**given).get_data())


def run_extended(signal: Signal, data: Array, options: Options) -> Output:
    """MNE's sections and padding in extended precision. Under 300 mV, its own rounding reaches 6e-9 σ."""
    assert np.finfo(np.longdouble).eps < 1e-18
    design = mne.filter.create_filter(data, signal.sfreq, **mne_options(options))
    sos, pad = design["sos"].astype(np.longdouble), min(design["padlen"], signal.samples - 1)
    gain = np.prod(sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1))
    x = np.pad(data.astype(np.longdouble), ((0, 0), (pad, pad)), "reflect", reflect_type="odd")
    for _ in range(2):
        x = (sosfilt(sos, x - x[:, :1]) + gain * x[:, :1])[:, ::-1]
    exact = x[:, pad:-pad].astype(np.float64)
    assert np.abs(exact - run(signal, data, options).data).max() < 1e-8 * exact.std()
    return Output(exact)


def case(
    name: str, signal: Signal, options: Options, dtypes: tuple[str, ...] = ("float64", "float32")
) -> Case:
    return Case(name, signal, {"method": "iir", **options}, run, dtypes)


def cases() -> Iterator[Case]:
    plain = Signal(2, 3001, 250)
    for band, edges in BANDS.items():
        for family in FAMILIES:
            for order in (1, 2, 5, 8):
                options = {**edges, "iirParams": {**family, "order": order}}
                yield case(f"{band}, {family['ftype']} of order {order}", plain, options, ("float64",))
    band_pass, notch = BANDS["band-pass"], {"freqs": 50}
    for name, signal in hard_signals(256, 5000):
        yield case(f"band-pass of {name}", signal, band_pass)
    offsets = Signal(3, 9000, 1000, offset=0.3, drift=0.01)
    for name, options in {**BANDS, "notch": notch}.items():
        compute = run_extended if name in ("high-pass", "band-pass") else run
        yield Case(f"{name} of offsets at 1 kHz", offsets, {"method": "iir", **options}, compute)
    yield case("0.1 Hz high-pass at 2 kHz", Signal(2, 60000, 2000), {"lFreq": 0.1, "hFreq": None})
    gaps = Signal(3, 9000, 256, offset=1e-3, gaps=((3000, 3500), (3600, 4097)))
    for phase in ("zero", "zero-double", "forward"):
        yield case(f"{phase} phase with gaps", gaps, {**band_pass, "phase": phase})
        yield case(f"{phase} phase notch", Signal(2, 7001, 500, line=1e-4), {**notch, "phase": phase})
    for samples in (2, 3, 10, 100):
        yield case(f"{samples} samples", Signal(3, samples, 256), band_pass)
    yield case("one sample", Signal(3, 1, 256), BANDS["low-pass"])
    yield case("a wide notch", plain, {**notch, "notchWidths": 4, "transBandwidth": 2})
    for padlen in (0, 17):
        params = {"ftype": "butter", "order": 4, "padlen": padlen}
        yield case(f"padlen {padlen}", plain, {**band_pass, "iirParams": params})
    sos = iirfilter(5, 0.3, rp=1, rs=50, btype="low", ftype="ellip", output="sos").tolist()
    yield case("given sections", plain, {**BANDS["low-pass"], "iirParams": {"sos": sos}})
