"""Write lib/steps/montage/colin27.ts from MNE-Python's Colin27 montages: python vectors/montage_data.py."""

import textwrap
from pathlib import Path

import mne
import numpy as np

TARGET = Path(__file__).parent.parent / "lib/steps/montage/colin27.ts"
HEAD = """\
// Written by vectors/montage_data.py. The coordinates are MNE-Python's colin27_1005 and colin27_1020 sets,
// which it has from FieldTrip's electrode templates: the 10-05 system, fitted to the Colin27 head.
"""


def block(words: list[str]) -> str:
    return "`\n" + textwrap.fill(" ".join(words), 110, break_on_hyphens=False) + "\n`"


def main() -> None:
    dense, sparse = (mne.channels.make_standard_montage(f"colin27_{name}") for name in ("1005", "1020"))
    to_head = mne.channels.compute_native_head_t(dense)["trans"]
    np.testing.assert_array_equal(to_head, mne.channels.compute_native_head_t(sparse)["trans"])
    positions = dense.get_positions()["ch_pos"]
    for name, position in sparse.get_positions()["ch_pos"].items():
        np.testing.assert_array_equal(positions.setdefault(name, position), position)
    tenths = mne.channels.make_standard_montage("spherical_1010").ch_names
    added = [name for name in tenths if name not in sparse.ch_names]
    electrodes = [",".join([name, *(f"{1000 * x:.10g}" for x in xyz)]) for name, xyz in positions.items()]
    rows = "".join(f"  {row},\n" for row in to_head[:3].tolist())
    TARGET.write_text(
        f"{HEAD}\n/** The rows of the affine map from the MRI frame to the head frame, in metres. */\n"
        f"export const TO_HEAD: readonly (readonly number[])[] = [\n{rows}];\n\n"
        f"/** How many of the electrodes, from the first on, make the 10-05 set. */\n"
        f"export const COUNT_10_05: number = {len(dense.ch_names)};\n\n"
        f"export const NAMES_10_20: string = {block(sparse.ch_names)};\n\n"
        f"/** The 10-10 electrodes that the 10-20 set lacks. */\n"
        f'export const ADDED_10_10: string = "{" ".join(added)}";\n\n'
        f"/** name,x,y,z in millimetres, in the MRI frame. */\n"
        f"export const ELECTRODES: string = {block(electrodes)};\n"
    )


if __name__ == "__main__":
    main()
