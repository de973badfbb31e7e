"""Raw.set_montage with the Colin27 sets."""

from collections.abc import Iterator

import mne
import numpy as np
from store import Case, Options, Output

SETS = {"10-20": "colin27_1020", "10-05": "colin27_1005"}


def run(options: Options) -> Output:
    montage = mne.channels.make_standard_montage(SETS[options["name"]])
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    return Output(np.array([channel["loc"][:3] for channel in info["chs"]]), {"chNames": info.ch_names})


def cases() -> Iterator[Case]:
    for name in SETS:
        yield Case(name, None, {"name": name}, run)
