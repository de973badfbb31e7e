"""Generate an input: inputs.py PATH CHANNELS SECONDS SFREQ [LABEL...]. The extension picks the format."""

import struct
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.io import savemat
from scipy.signal import lfilter

Samples = NDArray[np.float32]


def eeg_like(channels: int, samples: int, sfreq: float) -> Samples:
    """Noise with a falling spectrum, alpha, mains hum and a small offset, in volts."""
    rng = np.random.default_rng(0)
    times = np.arange(samples) / sfreq
    rhythms = 1e-5 * np.sin(2 * np.pi * 10 * times) + 5e-6 * np.sin(2 * np.pi * 60 * times)
    data = np.empty((channels, samples), np.float32)
    for row in data:
        noise = lfilter([6e-6], [1, -0.95], rng.standard_normal(samples))
        row[:] = noise + rng.uniform(0.5, 1.5) * rhythms + rng.uniform(-1e-4, 1e-4)
    return data


def write_f32(path: Path, data: Samples, _sfreq: float, _names: list[str]) -> None:
    data.astype("<f4", copy=False).tofile(path)


def write_mixed(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """As .f32, for ICA: mixtures of sources, which are the rows' changes in bursts of random loudness."""
    rng = np.random.default_rng(1)
    loudness = np.exp(0.4 * rng.standard_normal((len(data), data.shape[1] // 50 + 1))).repeat(50, axis=1)
    sources = np.diff(data, prepend=data[:, :1]) * loudness[:, : data.shape[1]]
    write_f32(path, rng.standard_normal((len(data), len(data))) @ sources, sfreq, names)


def write_fif(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg")).save(path)


def write_edf(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """Plain EDF in records of one second, with a range of ±1000 µV."""
    channels, rate = len(data), int(sfreq)
    records = data.shape[1] // rate
    if rate != sfreq or records * rate != data.shape[1]:
        raise ValueError("An EDF input needs a whole rate and whole seconds.")
    fields = [(0, 8), ("X", 80), ("X", 80), ("01.01.20", 8), ("00.00.00", 8), (256 * (channels + 1), 8)]
    fields += [("", 44), (records, 8), (1, 8), (channels, 4), *((name, 16) for name in names)]
    shared = [("", 80), ("uV", 8), (-1000, 8), (1000, 8), (-32768, 8), (32767, 8), ("", 80), (rate, 8)]
    fields += [field for field in [*shared, ("", 32)] for _ in names]
    stored = np.rint(data * 32767e3).clip(-32768, 32767).astype("<i2")
    with path.open("wb") as file:
        file.write("".join(str(value).ljust(width)[:width] for value, width in fields).encode("ascii"))
        file.write(stored.reshape(channels, records, rate).swapaxes(0, 1).tobytes())


def write_gdf(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """GDF 2 in int16 records of one second, with a range of ±1000 µV and an empty event table."""
    channels, rate = len(data), int(sfreq)
    records = data.shape[1] // rate
    header = struct.pack("<8s176xH50xqIIH2x", b"GDF 2.10", channels + 1, records, 1, 1, channels)
    header += b"".join(struct.pack("16s", name.encode()) for name in names)
    fields = [("86s", b""), ("H", 4275), ("d", -1000), ("d", 1000), ("d", -32767), ("d", 32767)]
    fields += [("80s", b""), ("I", rate), ("I", 3), ("32s", b"")]
    header += b"".join(struct.pack(f"<{kind}", value) * channels for kind, value in fields)
    stored = np.rint(data * 32767e3).astype("<i2").reshape(channels, records, rate).swapaxes(0, 1)
    path.write_bytes(header + stored.tobytes() + struct.pack("<B3xf", 1, sfreq))


def write_nsx(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """NSx 2.3 in one packet, in steps of 0.25 µV."""
    size, period, date = 314 + 66 * len(names), round(30000 / sfreq), (2020, 1, 3, 1, 0, 0, 0, 0)
    header = struct.pack("<8sBBI272xII8HI", b"NEURALCD", 2, 3, size, period, 30000, *date, len(names))
    for c, name in enumerate(names):
        wiring, ranges = (c // 32 + 1, c % 32 + 1), (-32764, 32764, -8191, 8191)
        header += struct.pack("<2sH16sBB4h16s20x", b"CC", c + 1, name.encode(), *wiring, *ranges, b"uV")
    packet = struct.pack("<BII", 1, 0, data.shape[1])
    path.write_bytes(header + packet + np.rint(data * 4e6).astype("<i2").T.tobytes())


def write_brainvision(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """Multiplexed int16 in steps of 0.1 µV, as the Recorder writes it."""
    samples = path.with_suffix(".eeg")
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        f"DataFile={samples.name}",
    ]
    lines += ["DataFormat=BINARY", "DataOrientation=MULTIPLEXED", f"NumberOfChannels={len(names)}"]
    lines += [f"SamplingInterval={1e6 / sfreq}", "[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"]
    lines += [f"Ch{c + 1}={name},,0.1,µV" for c, name in enumerate(names)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    samples.write_bytes(np.rint(data * 1e7).astype("<i2").T.tobytes())


def write_wfdb(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """Format 212 in steps of 0.5 µV."""
    import wfdb  # Only this input needs it.

    count = len(names)
    wfdb.wrsamp(
        path.stem,
        sfreq,
        ["mV"] * count,
        names,
        d_signal=np.rint(data.T * 2e6).clip(-2047, 2047).astype(np.int16),
        fmt=["212"] * count,
        adc_gain=[2000] * count,
        baseline=[0] * count,
        write_dir=str(path.parent),
    )


def write_egi(path: Path, data: Samples, sfreq: float, _names: list[str]) -> None:
    """EGI's simple binary of float32 microvolts, with an event a second."""
    channels, samples = data.shape
    header = [0, 4, 2020, 1, 1, 0, 0, 0, 0, 0, int(sfreq), channels, 1, 0, 0, *divmod(samples, 65536), 1]
    frames = np.vstack([data * 1e6, np.arange(samples) % int(sfreq) == 0]).T.astype(">f4")
    path.write_bytes(np.array(header, ">u2").tobytes() + b"DIN1" + frames.tobytes())


def write_set(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """EEGLAB's two files, with an event a second."""
    fdt, (channels, samples) = path.with_suffix(".fdt"), data.shape
    (data.T * 1e6).astype("<f4", order="C").tofile(fdt)
    chanlocs = np.array([(name,) for name in names], [("labels", object)])
    events = [("tick", latency) for latency in np.arange(1.0, samples, sfreq)]
    fields = {"nbchan": channels, "pnts": samples, "trials": 1, "srate": sfreq, "data": fdt.name}
    event = np.array(events, [("type", object), ("latency", object)])
    savemat(path, {**fields, "chanlocs": chanlocs, "event": event}, appendmat=False)


def write_xdf(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """Stamped float32 in chunks of half a second and a clock offset every five, as from LabRecorder."""

    def chunk(tag: int, body: bytes) -> bytes:
        return struct.pack("<BIHI", 4, len(body) + 6, tag, 1) + body

    channels = "".join(f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in names)
    header = (
        f"<info><name>Amp</name><type>EEG</type><channel_count>{len(names)}</channel_count>"
        f"<nominal_srate>{sfreq}</nominal_srate><channel_format>float32</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = np.empty(data.shape[1], [("width", "u1"), ("stamp", "<f8"), ("values", "<f4", (len(names),))])
    samples["width"], samples["stamp"], samples["values"] = 8, np.arange(len(samples)) / sfreq, data.T * 1e6
    version, step = b"<info><version>1.0</version></info>", int(sfreq / 2)
    with path.open("wb") as file:
        file.write(
            b"XDF:" + struct.pack("<BBH", 1, len(version) + 2, 1) + version + chunk(2, header.encode())
        )
        for start in range(0, len(samples), step):
            part = samples[start : start + step]
            file.write(chunk(3, struct.pack("<BI", 4, len(part)) + part.tobytes()))
            if start % (10 * step) == 0:
                file.write(chunk(4, struct.pack("<dd", start / sfreq, 0.25)))


def write_nihon_kohden(path: Path, data: Samples, sfreq: float, _names: list[str]) -> None:
    """One waveform block of electrode inputs, without the files that go beside it."""
    channels, samples = data.shape
    head = bytearray(0x17FE + 0x27 + 10 * channels)
    for at in (0, 0x81):
        struct.pack_into("<16sBI", head, at, b"EEG-1100C V01.00", 1, 0x400)
    struct.pack_into("<BI", head, 0x411, 1, 0x17FE)
    tenths = round(10 * samples / sfreq)
    struct.pack_into("<B25xHI6xB", head, 0x17FE, 1, int(sfreq), tenths, channels)
    head[0x17FE + 0x27 :: 10] = bytes(range(104, 104 + channels))
    frames = np.vstack([np.rint(data * 1.024e7) + 32768, np.zeros(samples, np.float32)])
    path.write_bytes(head + frames.astype("<u2").T.tobytes())


def write_cnt(path: Path, data: Samples, sfreq: float, names: list[str]) -> None:
    """Neuroscan's int16 in steps of 0.1 µV, with an empty event table."""
    channels, samples = data.shape
    head = bytearray(b"Version 3.0".ljust(900, b"\0"))
    struct.pack_into("<H4xH", head, 370, channels, int(sfreq))
    struct.pack_into("<I18xI", head, 864, samples, 900 + channels * (75 + 2 * samples))
    for c, name in enumerate(names):
        head += struct.pack("<10s9x2f32xf8xf", name.encode(), np.cos(c) * c, np.sin(c) * c, 20.48, 1)
    path.write_bytes(head + np.rint(data * 1e7).astype("<i2").T.tobytes() + struct.pack("<B8x", 2))


WRITERS: dict[str, Callable[[Path, Samples, float, list[str]], None]] = {
    ".cnt": write_cnt,
    ".EEG": write_nihon_kohden,
    ".edf": write_edf,
    ".gdf": write_gdf,
    ".ns5": write_nsx,
    ".f32": write_f32,
    ".fif": write_fif,
    ".mixed": write_mixed,
    ".raw": write_egi,
    ".set": write_set,
    ".hea": write_wfdb,
    ".vhdr": write_brainvision,
    ".xdf": write_xdf,
}


def main() -> None:
    mne.set_log_level("error")
    path, channels, seconds, sfreq = (
        Path(sys.argv[1]),
        int(sys.argv[2]),
        float(sys.argv[3]),
        float(sys.argv[4]),
    )
    names = sys.argv[5:] or [f"EEG {c + 1:03}" for c in range(channels)]
    if len(names) != channels:
        raise ValueError(f"Expected {channels} labels; got {len(names)}.")
    # Written aside first, so that an interrupted run leaves no short input to be timed later.
    with TemporaryDirectory(dir=path.parent) as folder:
        WRITERS[path.suffix](
            Path(folder) / path.name, eeg_like(channels, round(seconds * sfreq), sfreq), sfreq, names
        )
        for written in Path(folder).iterdir():
            written.replace(path.parent / written.name)


if __name__ == "__main__":
    main()
