"""Raw.pick, Raw.drop_channels, Raw.rename_channels and mne.set_bipolar_reference."""

from collections.abc import Iterator

import mne
from signals import Array, Signal, hard_signals
from store import Case, Options, Output

MIXED = Signal(6, 1001, 256, types=("eeg", "eog", "eeg", "stim", "ecg", "eeg"), bads=("E6",))
PAIRS = [{"name": f"{a}-{b}", "anode": a, "cathode": b} for a, b in (("E1", "E2"), ("E3", "E1"))]


def run(signal: Signal, data: Array, options: Options) -> Output:
    raw, step, argument = signal.raw(data), options["step"], options["argument"]
    if step == "bipolar":
        anodes, cathodes, names = ([pair[key] for pair in argument] for key in ("anode", "cathode", "name"))
        raw = mne.set_bipolar_reference(raw, anodes, cathodes, names, on_bad="ignore").pick(names)
    else:
        methods = {"pickChannels": raw.pick, "dropChannels": raw.drop_channels}
        methods.get(step, raw.rename_channels)(argument)
    extras = {"chNames": raw.ch_names, "chTypes": raw.get_channel_types(), "bads": list(raw.info["bads"])}
    return Output(raw.get_data(), extras)


def cases() -> Iterator[Case]:
    calls = [
        ("pickChannels", ["E6", "E1", "E5"]),
        ("pickChannels", ["ecg", "eeg"]),
        ("pickChannels", [2, 0]),
        ("dropChannels", ["E6", "E4"]),
        ("renameChannels", {"E6": "Pz", "E1": "Cz"}),
    ]
    for step, argument in calls:
        yield Case(f"{step} {argument}", MIXED, {"step": step, "argument": argument}, run)
    signals = {**dict(hard_signals(256, 3000)), "a gap": Signal(3, 1000, 256, gaps=((300, 500),))}
    for name, signal in signals.items():
        if signal.channels >= 3:
            yield Case(f"bipolar, {name}", signal, {"step": "bipolar", "argument": PAIRS}, run)
