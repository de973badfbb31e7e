"""Draw a chart of the docs: charts.py speed|accuracy JSON PICTURE. The extension picks the format."""

import json
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

OURS, PEER = "#0072b2", "#e69f00"


def speed(saved: dict) -> Figure:
    rows = [(result["name"], peer) for result in saved["results"] for peer in result["peers"]]
    figure = Figure(figsize=(8, 1.2 + 0.27 * len(rows)), layout="constrained")
    axes = figure.subplots()
    places = np.arange(len(rows))
    ratios = np.array([peer["ratio"]["allThreads"] for _, peer in rows])
    axes.barh(places, ratios - 1, 0.6, left=1, color=OURS, label="all threads")
    axes.plot([peer["ratio"]["oneThread"] for _, peer in rows], places, "o", ms=4, c=PEER, label="one thread")
    for key, marker, color in (("must", "|", "black"), ("goal", "x", "gray")):
        axes.plot([peer.get(key, np.nan) for _, peer in rows], places, marker, ms=7, c=color, label=key)
    axes.axvline(1, c="black", lw=0.8)
    axes.set_yticks(places, [f"{name}, {peer['label']}" for name, peer in rows])
    axes.secondary_yaxis("right").set_yticks(places, [f"{ratio:.1f}×" for ratio in ratios])
    axes.set(xscale="log", xlabel="the peer's time over ours", ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.minorticks_off()
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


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
    figure = {"speed": speed, "accuracy": accuracy}[chart](json.loads(Path(saved).read_text("utf8")))
    figure.savefig(picture, metadata={"Date": None, "Title": chart})


if __name__ == "__main__":
    main()
