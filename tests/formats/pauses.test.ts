import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { findEvents, openRaw, preprocess, readSafetensors } from "../../lib";
import { buildEdf, tal } from "../support/edf-writer";
import { buildSafetensors, expectCoded, tempFile, tempFolder } from "../support/files";
import { buildMat, Matrix } from "../support/mat-writer";

const codes = (raw) => raw.warnings.map(({ code }) => code);
const edges = (raw) => raw.annotations.filter((a) => a.description === "edge").map(({ onset }) => onset);
const series = (length, at) => Array.from({ length }, (_, t) => at(t));
const FLAG = 2 ** 16;

function biosemi(status, { records = 40, rate = 256, ...spec } = {}) {
  const signals = [{ label: "Status", samples: series(records * rate, status) }];
  return buildEdf({ bdf: true, records, signals, ...spec });
}
const flagged =
  (starts, length = 256) =>
  (t) =>
    0x100000 + (starts.some((start) => t >= start && t < start + length) ? FLAG : 0);

describe("a BioSemi pause", () => {
  it("leaves epochs of one size on both sides of a 3 mV step", async () => {
    const eeg = ["Fp1", "Fp2", "C3", "C4"].map((label, c) => ({
      label,
      samples: series(
        10240,
        (t) => Math.round(20 * Math.sin(t * (0.2 + 0.05 * c))) + (t >= 5120 && c === 0 ? 3000 : 0),
      ),
    }));
    const signals = [...eeg, { label: "Status", samples: series(10240, flagged([0, 5120])) }];
    const bytes = buildEdf({ bdf: true, records: 40, signals });
    const raw = await openRaw(bytes, { picks: ["eeg"], annotations: false });
    expect(raw.annotations).toEqual([{ onset: 20, duration: 0, description: "edge" }]);
    const { data, shape, warnings } = await preprocess(raw);
    expect(codes({ warnings })).toContain("RECORDING_PAUSED");
    const size = data.length / shape[0];
    for (let e = 0; e < shape[0]; e++) {
      const power = data.subarray(e * size, (e + 1) * size).reduce((sum, x) => sum + x * x, 0) / size;
      // The preset divides z-scores by 10.
      expect(Math.sqrt(power)).toBeCloseTo(0.1, 2);
    }
    const ignored = await openRaw(bytes, { pauses: "ignore" });
    expect([edges(ignored), codes(ignored)]).toEqual([[], ["RECORDING_PAUSED"]]);
  });

  it("is found at any sample, however brief the flag", () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 300, max: 1023 }),
        fc.integer({ min: 1, max: 256 }),
        async (at, length) => {
          const raw = await openRaw(biosemi(flagged([0, at], length), { records: 4 }));
          expect(edges(raw)).toEqual([at / 256]);
        },
      ),
      { seed: 1, numRuns: 25 },
    ));

  it("is found in a long file, of which little is read", async () => {
    const starts = [0, 2048 * 100, 2048 * 300 + 512, 2048 * 699 + 1024];
    const path = tempFile("long.bdf", biosemi(flagged(starts, 2048), { records: 700, rate: 2048 }));
    expect(edges(await openRaw(path))).toEqual([100, 300.25, 699.5]);
  });

  it.each([
    ["always high", () => FLAG, []],
    ["part of trigger codes", (t) => (t % 1000 > 900 ? FLAG + 5 : 0), []],
    ["the sign of negative codes", (t) => (t % 1000 > 900 ? -1 : 0), []],
    ["restless", (t) => (t % 20 < 10 ? FLAG : 0), ["STATUS_FLAG_IGNORED"]],
  ])("is not a bit that is %s", async (_, status, expected) => {
    const raw = await openRaw(biosemi(status));
    expect([edges(raw), codes(raw)]).toEqual([[], expected]);
  });

  it("is placed after gaps, and marked once", async () => {
    const lists = [0.5, 1.5, 10.5, 11.5, 12.5, 13.5, 14.5, 15.5].map((onset) => tal(onset));
    lists[6] += tal(14.5, ["edge"]);
    const spec = { records: 8, reserved: "BDF+D", annotations: [lists] };
    expect(edges(await openRaw(biosemi(flagged([0, 512, 1024, 1536]), spec)))).toEqual([12, 14]);
  });
});

describe("a BrainVision New Segment", () => {
  const header =
    "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\n" +
    "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=10000\n" +
    "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=Cz,,1,µV\n";
  const open = (later, options = {}) => {
    const markers = `[Marker Infos]\nMk1=New Segment,,1,1,0,20200101100000000000\nMk2=New Segment,,${later}\n`;
    const files = { "a.eeg": new Uint8Array(800), "a.vmrk": Buffer.from(markers) };
    return openRaw(Buffer.from(header), { files, ...options });
  };

  it.each(["201,1,0,20200101100500000000", "201,1,0"])("cuts the recording: %s", async (later) => {
    for (const annotations of [true, false]) {
      const raw = await open(later, { annotations });
      expect([edges(raw), codes(raw)]).toEqual([[2], ["RECORDING_PAUSED"]]);
    }
    expect(edges(await open(later, { pauses: "ignore" }))).toEqual([]);
  });

  it.each(["201,1,0,20200101100002000000", "1,1,0", "401,1,0"])(
    "is no pause if no time is lost: %s",
    async (later) => {
      const raw = await open(later);
      expect([edges(raw), codes(raw)]).toEqual([[], []]);
    },
  );
});

describe("an EEGLAB boundary", () => {
  it.each(["boundary", -99, "-99"])("of type %j warns, and cuts only on request", async (type) => {
    const event = [100.5, 201.5].map((latency) => ({ type, latency, duration: 50 }));
    const data = new Matrix([1, 300], new Float32Array(300));
    const bytes = buildMat({ nbchan: 1, pnts: 300, trials: 1, srate: 100, data, event });
    const raw = await openRaw(bytes);
    expect([edges(raw), codes(raw)]).toEqual([[], ["BOUNDARY_EVENTS"]]);
    for (const annotations of [true, false]) {
      const split = await openRaw(bytes, { pauses: "split", annotations });
      expect([edges(split), codes(split)]).toEqual([[1, 2.01], ["RECORDING_PAUSED"]]);
      expect(split.annotations).toHaveLength(annotations ? 4 : 2);
    }
  });
});

describe("EDF+ annotation lists", () => {
  const open = (lists, spec = {}) => {
    const signals = ["C3", "C4"].map((label) => ({ label, samples: new Array(100 * lists.length).fill(0) }));
    return openRaw(buildEdf({ signals, records: lists.length, annotations: [lists], ...spec }));
  };
  const rows = (raw) => raw.annotations.map(Object.values);

  it("keeps the times of lists that run on without a NUL", async () => {
    const raw = await open([
      "+0\x14\x14+0.87\x14shut\x14+0.9\x14+5\x14",
      "+1\x14\x14+1.4\x151.5\x14flash\x14",
    ]);
    expect(rows(raw)).toEqual([
      [0.87, 0, "shut"],
      [0.9, 0, "+5"],
      [1.4, 1.5, "flash"],
    ]);
  });

  it("keeps texts that are signed numbers", async () => {
    const raw = await open([tal(0, ["", "+1"]) + tal(0.5, ["a", "-2", "b"])]);
    expect(rows(raw)).toEqual([
      [0, 0, "+1"],
      [0.5, 0, "a"],
      [0.5, 0, "-2"],
      [0.5, 0, "b"],
    ]);
  });

  it("reads a stamp that has a duration", async () => {
    const raw = await open(
      [0, 1, 5].map((onset) => tal(onset, [""], 1)),
      { reserved: "EDF+D" },
    );
    expect([raw.nTimes, codes(raw)]).toEqual([600, []]);
  });

  it("joins the texts that are linked to channels", async () => {
    const raw = await open([tal(0) + tal(0.5, ["spike@@C3", "spike@@C4", "a@@b"]) + tal(0.7, ["spike@@C4"])]);
    expect(rows(raw)).toEqual([
      [0.5, 0, "spike", ["C3", "C4"]],
      [0.5, 0, "a@@b"],
      [0.7, 0, "spike", ["C4"]],
    ]);
  });
});

it("takes no trigger from the zeros of a gap", async () => {
  const spec = {
    records: 4,
    rate: 100,
    reserved: "BDF+D",
    annotations: [[0, 1, 5, 6].map((onset) => tal(onset))],
  };
  const raw = await openRaw(biosemi((t) => (t >= 250 && t < 260 ? 65287 : 65280), spec));
  expect((await findEvents(await raw.read())).events).toEqual([{ sample: 550, id: 65287 }]);
  expect((await findEvents(await raw.read({ start: 300 }))).events).toEqual([{ sample: 250, id: 65287 }]);
});

it.each(["r.d0", "r.16", "signals"])("reads a WFDB record whose data file is %s", async (name) => {
  const folder = tempFolder();
  const header = Buffer.from(
    `r 2 500 3\n${name} 16 1000/mV 16 0 0 0 0 I\n${name} 16 1000/mV 16 0 0 0 0 II\n`,
  );
  const samples = new Uint8Array(Int16Array.of(1000, 0, 0, 0, 0, 0).buffer);
  tempFile(name, samples, folder);
  for (const raw of [
    await openRaw(tempFile("r.hea", header, folder)),
    await openRaw(header, { files: { [name]: samples } }),
  ]) {
    expect(raw.info.chNames).toEqual(["I", "II"]);
    expect((await raw.read()).data[0]).toBeCloseTo(1e-3, 12);
  }
});

it.each(["BOOL", "I8", "F8_E4M3"])("opens a raw layout with an unused %s tensor", async (dtype) => {
  const header = {
    data: { dtype: "F32", shape: [1, 2], data_offsets: [0, 8] },
    sfreq: { dtype: "F32", shape: [1], data_offsets: [8, 12] },
    mask: { dtype, shape: [2], data_offsets: [12, 14] },
  };
  const bytes = buildSafetensors(header, Float32Array.of(1, 2, 100), Uint8Array.of(1, 0));
  expect(Array.from((await (await openRaw(bytes)).read()).data)).toEqual([1, 2]);
  if (dtype === "BOOL") expect((await readSafetensors(bytes)).tensors.mask.data).toEqual(Uint8Array.of(1, 0));
  else await expectCoded(readSafetensors(bytes), "EXG_UNSUPPORTED", /"mask" has the dtype/);
});
