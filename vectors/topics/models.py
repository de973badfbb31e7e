"""The models' recipes in MNE-Python, each in its authors' order. docs/models.md names the sources.

`options` has the preset's name, its options, and the `labels` of the signal's channels.
"""

from collections.abc import Iterator

import mne
import numpy as np
from signals import Array, Signal
from store import Case, Options, Output
from topics import luna

TUH23 = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 A1 A2 FZ CZ PZ T1 T2"
BIP16 = "FP1-F7 F7-T3 T3-T5 T5-O1 FP2-F8 F8-T4 T4-T6 T6-O2 FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2"
# Not in any model's order. T1 and T2 have no 10-05 position.
RECORDED = "T2 CZ FP1 FP2 F7 F3 FZ F4 F8 A1 T3 C3 C4 T4 A2 T5 P3 PZ P4 T6 O1 O2 T1"
MODERN = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
Raws = list[mne.io.RawArray]


def segments(signal: Signal, data: Array) -> Raws:
    """Each stretch between gaps is a recording of its own."""
    names = RECORDED.split()
    info = mne.create_info(names, signal.sfreq, signal.ch_types)
    info["bads"] = [names[signal.names.index(bad)] for bad in signal.bads]
    return [mne.io.RawArray(data[:, segment].copy(), info.copy()) for segment in signal.segments]


def windows(parts: list[Array], length: float) -> Array:
    n = int(length)
    return np.array([x[:, at : at + n] for x in parts for at in range(0, x.shape[1] - n + 1, n)])


def pairs(raw: mne.io.RawArray) -> Array:
    return np.array([np.subtract(*raw.get_data(pair.split("-"))) for pair in BIP16.split()])


def labram(raws: Raws, options: Options) -> Output:
    names = options.get("electrodes", TUH23.split())
    names = RECORDED.split() if names == "available" else names
    for raw in raws:
        raw.pick(names).filter(0.1, 75)
        if notch := options.get("notchFreq", 50):
            raw.notch_filter(notch)
        raw.resample(200)
    x = windows([raw.get_data(units="uV") for raw in raws], 200 * options.get("epochDur", 10))
    return Output(x / 100, {"chNames": names, "sfreq": 200})


def cbramod(raws: Raws, options: Options) -> Output:
    for raw in raws:
        raw.resample(200).filter(0.3, 75).notch_filter(options.get("notchFreq", 60))
    x = windows([1e6 * pairs(raw) for raw in raws], 200 * options.get("epochDur", 10))
    return Output(x / 100, {"chNames": BIP16.split(), "sfreq": 200})


def biot(raws: Raws, options: Options) -> Output:
    x = windows([pairs(raw.resample(200)) for raw in raws], 200 * options.get("epochDur", 10))
    x = x / (np.quantile(np.abs(x), 0.95, axis=-1, keepdims=True) + 1e-8)
    return Output(x, {"chNames": BIP16.split(), "sfreq": 200})


def zuna_filter(raws: Raws) -> None:
    montage = mne.channels.make_standard_montage("colin27_1005")
    for raw in raws:
        raw.pick("eeg").set_montage(montage, match_case=False, on_missing="ignore")
        raw.pick([ch["ch_name"] for ch in raw.info["chs"] if np.isfinite(ch["loc"][:3]).all()])
        raw.resample(256).filter(0.5, None)


def zuna_1(raws: Raws, options: Options) -> Output:
    zuna_filter(raws)
    names, bads = raws[0].ch_names, raws[0].info["bads"]
    zeroed = np.isin(names, options.get("badChannels", []))
    parts = [raw.set_eeg_reference("average").get_data() for raw in raws]
    for part in parts:
        part[zeroed] = 0
    good = np.hstack(parts)[~np.isin(names, bads)]
    x = windows([(part - good.mean()) / good.std() for part in parts], 256 * options.get("epochDur", 5))
    x -= x.mean(axis=-1, keepdims=True)
    x[:, zeroed] = 0
    return Output(np.clip(x / 10, -1, 1), {"bads": bads, "sfreq": 256})


def zuna_1_1(raws: Raws, options: Options) -> Output:
    zuna_filter(raws)
    x = windows([raw.get_data() for raw in raws], 256 * options.get("epochDur", 5))
    x -= x.mean(axis=1, keepdims=True)
    x = (x - x.mean(axis=-1, keepdims=True)) / (x.std(axis=-1, keepdims=True) + 1e-6)
    bads = raws[0].info["bads"] + options.get("badChannels", [])
    return Output(np.clip(x / 10, -1, 1), {"bads": bads, "sfreq": 256})


RECIPES = {"labram": labram, "cbramod": cbramod, "biot": biot, "zuna-1": zuna_1, "zuna-1.1": zuna_1_1}


def run(signal: Signal, data: Array, options: Options) -> Output:
    if options["preset"] != "luna":
        return RECIPES[options["preset"]](segments(signal, data), options)
    x = luna.run(signal, data[[RECORDED.split().index(name) for name in luna.ELECTRODES.split()]], {}).data
    return Output((x - x.mean(axis=-1, keepdims=True)) / (x.std(axis=-1, ddof=1, keepdims=True) + 1e-8))


def case(preset: str, name: str, signal: Signal, options: Options) -> Case:
    return Case(
        f"{preset}, {name}", signal, {"preset": preset, "labels": RECORDED.replace(" ", ","), **options}, run
    )


def cases() -> Iterator[Case]:
    names = RECORDED.split()
    clinical = {"labels": ",".join(f"EEG {name}-REF" for name in names)}
    modern = {"labels": ",".join(f"{MODERN.get(name, name).capitalize()}." for name in names)}
    plain, marked = Signal(23, 6000, 250), Signal(23, 6000, 250, bads=("E6",), common=1e-4)
    for preset in ("luna", *RECIPES):
        own = {"normalize": True} if preset == "luna" else {}
        yield case(preset, "TUH labels at 250 Hz", Signal(23, 47 * 250 + 3, 250), own | clinical)
        yield case(preset, "10-10 labels at 512 Hz", Signal(23, 21 * 512, 512), own | modern)
        yield case(preset, "its own rate", Signal(23, 5300, 200 if preset in list(RECIPES)[:3] else 256), own)
        yield case(preset, "offsets, mains", Signal(23, 9000, 250, offset=0.3, drift=0.01, line=1e-3), own)
        yield case(preset, "spikes", Signal(23, 6000, 250, common=5e-3, spikes=2e-3), own)
        yield case(preset, "a gap", Signal(23, 9000, 250, gaps=((3000, 3400),)), own)
        yield case(preset, "a channel marked as bad", marked, own)
    yield case("labram", "60 Hz, 4 s", plain, {"notchFreq": 60, "epochDur": 4})
    yield case("labram", "a list, no notch", plain, {"electrodes": ["O2", "T3", "CZ"], "notchFreq": None})
    yield case("labram", "what is available", plain, {"electrodes": "available"} | clinical)
    yield case("cbramod", "50 Hz, 5 s", plain, {"notchFreq": 50, "epochDur": 5})
    yield case("cbramod", "128 Hz", Signal(23, 3000, 128), {})
    yield case("biot", "5 s", plain, {"epochDur": 5})
    with_eog = Signal(23, 6000, 250, types=("eeg", "eog", *["eeg"] * 21))
    for preset in ("zuna-1", "zuna-1.1"):
        yield case(preset, "badChannels", marked, {"badChannels": ["C4"]})
        yield case(preset, "an EOG channel, 2 s", with_eog, {"epochDur": 2})
