"""The pylsl side of scenarios.ts. It runs until its standard input ends."""

import json
import os
import socket
import sys
import threading
import time

if [name for _, name in socket.if_nameindex()] != ["lo"] or "LSLAPICFG" not in os.environ:
    sys.exit("Run this in a network namespace with nothing but lo; see namespace.ts.")

import pylsl


def publish(name: str, source_id: str, rate: float = 100, kind: str = "float32") -> pylsl.StreamOutlet:
    info = pylsl.StreamInfo(name, "EEG", 2, rate, kind, source_id)
    info.set_channel_labels(["Fz", "<C&z>"])
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)
    while not outlet.wait_for_consumers(1):
        pass
    return outlet


def send(outlet: pylsl.StreamOutlet, values: range) -> None:
    for value in values:
        outlet.push_sample([value, -value], 1000 + value % 1000 / 100)


def restart(name: str, source_id: str, second_rate: float) -> None:
    outlet = publish(name, source_id)
    send(outlet, range(50))
    time.sleep(1)
    del outlet
    outlet = publish(name, source_id, second_rate)
    send(outlet, range(50, 100))
    time.sleep(60)


def burst() -> None:
    outlet = publish("burst", "burst", kind="int32")
    send(outlet, range(2**30, 2**30 + 1000))
    time.sleep(60)


def markers() -> None:
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
    while not outlet.wait_for_consumers(1):
        pass
    outlet.push_sample(["left"], 1001.5)
    outlet.push_sample(["<b>größer</b>"], 1002.5)
    time.sleep(60)


def receive() -> None:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "ours")[0])
    info = inlet.info()
    pulled = [inlet.pull_sample() for _ in range(6)]
    seen = {
        "labels": info.get_channel_labels(),
        "units": info.get_channel_units(),
        "sfreq": info.nominal_srate(),
        "samples": [sample for sample, _ in pulled],
        "stamps": [stamp for _, stamp in pulled],
    }
    print(json.dumps(seen), flush=True)


for task, arguments in [
    (restart, ("named", "amp-1", 100)),
    (restart, ("nameless", "", 100)),
    (restart, ("changed", "amp-2", 200)),
    (burst, ()),
    (markers, ()),
    (receive, ()),
]:
    threading.Thread(target=task, args=arguments, daemon=True).start()
sys.stdin.read()
os._exit(0)
