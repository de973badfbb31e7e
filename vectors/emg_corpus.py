"""SciPy's envelopes of the corpus EMG at a spread of samples: python vectors/emg_corpus.py CORPUS."""

import json
import sys
from pathlib import Path

import numpy as np
from store import Options, probes
from topics.emg import envelope


def main() -> None:
    x = np.loadtxt(Path(sys.argv[1]) / "text" / "emg.txt")
    at = probes(x)
    variants: list[Options] = [{}, {"notch": 50}, {"method": "lowpass"}]
    cases = [{"options": options, "values": envelope(x, 1000, options)[at].tolist()} for options in variants]
    path = Path(__file__).parent / "data" / "emg-corpus.json"
    path.write_text(json.dumps({"at": at.tolist(), "cases": cases}) + "\n")


if __name__ == "__main__":
    main()
