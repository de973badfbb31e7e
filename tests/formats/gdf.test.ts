import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { buildEdf } from "../support/edf-writer";
import { expectCoded } from "../support/files";
import { buildGdf } from "../support/gdf-writer";
import { describeReader } from "./reader-suite";

const RANGES = {
  1: [-128, 127],
  2: [0, 255],
  3: [-32768, 32767],
  4: [0, 65535],
  5: [-(2 ** 31), 2 ** 31 - 1],
  6: [0, 2 ** 32 - 1],
  7: [-(2 ** 52), 2 ** 52],
  8: [0, 2 ** 64 - 2048],
  16: [-1e6, 1e6],
  17: [-1e12, 1e12],
  279: [-(2 ** 23), 2 ** 23 - 1],
  535: [0, 2 ** 24 - 1],
};
const signalsOf = (types, extra = {}) =>
  types.map((type, c) => {
    const [low, high] = RANGES[type];
    const samples = Array.from({ length: 200 }, (_, t) =>
      Math.round(low + (high - low) * (((t * 7 + c) % 33) / 32)),
    );
    return { label: `E${c + 1}`, type, samples, ...extra };
  });
const plain = { version: "2.10", records: 2, duration: [1, 1], signals: signalsOf([3, 3, 3]) };
const codes = (raw) => raw.warnings.map(({ code }) => code);

function describeSpec(title, spec) {
  const rows = spec.signals.map(({ samples }) => samples.map((value) => value * 0.5e-6));
  const chNames = spec.signals.map(({ label }) => label);
  describeReader(title, {
    name: "a.gdf",
    bytes: buildGdf(spec),
    sfreq: 100,
    chNames,
    rows,
    tolerance: 1e-15,
  });
}

describeSpec("GDF 1 with a Latin-1 µV", {
  ...plain,
  version: "1.25",
  signals: signalsOf([3, 3, 3], { unit: "µV" }),
});
describeSpec("GDF 2 with every sample type and a third header", {
  ...plain,
  hasThirdHeader: true,
  signals: signalsOf(Object.keys(RANGES).map(Number), { unit: "", code: 4275 }),
});
describeSpec("GDF 2.51 in records of one sample", {
  version: "2.51",
  records: 200,
  duration: [1, 100],
  signals: signalsOf([6, 6, 6]),
});

describe("GDF files", () => {
  it.each(["1.25", "2.10"])("give the date and the events of version %s", async (version) => {
    const events = {
      mode: 3,
      rate: 50,
      rows: [
        [11, 769, 0, 25],
        [51, 1, 2, 0],
        [900, 5],
      ],
    };
    const raw = await openRaw(buildGdf({ ...plain, version, events }));
    expect(raw.info.measDate).toEqual(new Date("2021-03-02T06:00:00Z"));
    expect(raw.annotations).toEqual([
      { onset: 0.2, duration: 0.5, description: "769" },
      { onset: 1, duration: 0.02, description: "1", chNames: ["E2"] },
    ]);
    expect(codes(raw)).toEqual(["ANNOTATIONS_OUTSIDE"]);
  });

  it("count events with 24 bits", async () => {
    const events = { mode: 1, rate: 0, rows: Array(66_000).fill([3, 7]) };
    expect((await openRaw(buildGdf({ ...plain, events }))).annotations).toHaveLength(66_000);
  });

  it("are cut at the start of a new segment", async () => {
    const bytes = buildGdf({ ...plain, events: { mode: 1, rate: 100, rows: [[101, 0x7ffe]] } });
    const { annotations } = await openRaw(bytes, { annotations: false });
    expect(annotations).toEqual([{ onset: 1, duration: 0, description: "edge" }]);
  });

  it("resample slower channels as EDF files do", async () => {
    const signals = plain.signals.map((signal, c) => ({
      ...signal,
      samples: signal.samples.slice(0, c ? 50 : 200),
    }));
    const same = signals.map(({ label, samples }) => ({
      label,
      samples,
      unit: "uV",
      physical: [0, 50],
      digital: [0, 100],
    }));
    const expected = await (await openRaw(buildEdf({ signals: same, records: 2, duration: 1 }))).read();
    expect((await (await openRaw(buildGdf({ ...plain, signals }))).read()).data).toEqual(expected.data);
  });

  it("keep the low bits of a 32-bit trigger in float32", async () => {
    const status = {
      label: "Status",
      type: 5,
      unit: "",
      unscaled: true,
      samples: Array(200).fill(2 ** 30 + 3),
    };
    const raw = await openRaw(buildGdf({ ...plain, signals: [...plain.signals, status] }));
    expect((await raw.read({ picks: [3], dtype: "float32" })).data).toEqual(new Float32Array(200).fill(3));
  });

  it("are read as far as they go, with a warning", async () => {
    const bytes = buildGdf({ ...plain, events: { mode: 1, rate: 100, rows: [[1, 1]] } });
    expect(codes(await openRaw(bytes.subarray(0, -1)))).toEqual(["ANNOTATIONS_DAMAGED"]);
    const raw = await openRaw(bytes.subarray(0, -100));
    expect([raw.nTimes, codes(raw)]).toEqual([100, ["RECORD_COUNT"]]);
  });

  it("are refused if they hold float128", async () => {
    const bytes = buildGdf(plain);
    bytes[256 + 220 * 3] = 18;
    await expectCoded(openRaw(bytes), "EXG_UNSUPPORTED", /float128/);
  });
});
