"""Draw a chart of the docs: charts.py accuracy JSON PICTURE. The extension picks the format."""

import json
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

OURS, PEER = "#0072b2", "#e69f00"


def accuracy(saved: dict) -> Figure:
    traces = saved["accuracy"]["traces"]
    figure = Figure(figsize=(9, 0.6 + 1.6 * len(traces)), layout="constrained")
    grid = figure.subplots(len(traces), 2, sharex=True, squeeze=False)
    for (left, right), trace in zip(grid, traces, strict=True):
        ours, reference = np.array(trace["ours"]), np.array(trace["reference"])
        times = np.arange(len(ours)) / trace["sfreq"]
        left.plot(times, reference, c=PEER, lw=2.5, label="MNE-Python, float64")
        left.plot(times, ours, c=OURS, lw=0.8, label="exg-native, float32")
        left.set(title=trace["name"], ylabel="σ")
        right.plot(times, 1e6 * (ours - reference), c="black", lw=0.6)
        right.set(title="the difference", ylabel="millionths of σ")
    for axes in grid[-1]:
        axes.set_xlabel("seconds")
    figure.legend(handles=list(grid[0, 0].lines), loc="outside upper center", ncols=2, frameon=False)
    return figure


def main() -> None:
    chart, saved, picture = sys.argv[1:]
    # Text stays text, and neither ids nor a date change between runs.
    mpl.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "exg", "font.size": 9, "axes.titlesize": 9})
    figure = {"accuracy": accuracy}[chart](json.loads(Path(saved).read_text("utf8")))
    figure.savefig(picture, metadata={"Date": None, "Title": chart})


if __name__ == "__main__":
    main()
