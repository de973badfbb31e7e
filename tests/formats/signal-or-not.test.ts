import { describe, expect, it } from "vitest";
import { eventsFromAnnotations, filter, openRaw, runPipeline } from "../../lib";
import { buildCnt } from "../support/cnt-writer";
import { buildEdf, tal } from "../support/edf-writer";
import { buildMff } from "../support/egi-writer";
import { buildGdf } from "../support/gdf-writer";
import { uniform } from "../support/signals";

const wave = (length, c = 0) => Array.from({ length }, (_, t) => Math.round(40 * Math.sin(t / 9 + c)) + 50);
const spans = (raw) => raw.annotations.map(Object.values);

describe("channel types", () => {
  const typesOf = async (channels, options) => {
    const signals = channels.map(([label, rate = 128, unit = "uV"]) => ({
      label,
      unit,
      samples: wave(rate),
    }));
    return (await openRaw(buildEdf({ records: 1, signals }), options)).info.chTypes.join(" ");
  };

  it("a channel's own rate is evidence", async () => {
    const slow = [
      ["EKG_Off", 1, ""],
      ["EOG-L_Off", 1, "mV"],
      ["EEG1_Off", 1, ""],
      ["OxStatus", 1, ""],
    ];
    const channels = [["EKG"], ["EOG-L"], ["EEG1"], ...slow, ["EMG chin", 1]];
    expect(await typesOf(channels)).toBe("ecg eog eeg misc misc misc misc emg");
    expect(await typesOf([["EEG1"], slow[2]], { inferTypes: false })).toBe("eeg eeg");
  });

  it("spare inputs are no EEG beside a montage, however many they are", async () => {
    const inputs = [1, 2, 3, 4].map((n) => [`X${n}`]);
    expect(await typesOf([["C3-A2"], ["C4-A1"], ...inputs])).toBe("eeg eeg misc misc misc misc");
    expect(await typesOf(inputs)).toBe("eeg eeg eeg eeg");
  });

  it("a ventilator's file has no EEG", async () => {
    const channels = [
      ["Flow.40ms", 25, "L/s"],
      ["Mode", 1, ""],
      ["Crc16", 1, ""],
    ];
    expect(await typesOf(channels)).toBe("resp misc misc");
  });
});

it("EDF+ records of no duration are a file of annotations, whatever else they hold", async () => {
  const lists = [0, 1200, 2400].map((onset) => tal(0) + tal(onset, ["Apnea"], 10));
  const signals = [{ label: "Crc16", unit: "", samples: [11, 222, 3333] }];
  const raw = await openRaw(
    buildEdf({ records: 3, duration: 0, reserved: "EDF+D", signals, annotations: [lists] }),
  );
  expect([raw.info.nChan, raw.nTimes]).toEqual([0, 0]);
  expect(eventsFromAnnotations(raw).onsets).toEqual([0, 1200, 2400]);
});

describe("GDF's missing samples", () => {
  function gdf(type, filler, records, rows = [0, 1, 2]) {
    const signals = [0, 1, 2].map((c) => ({
      label: `C${c + 2}`,
      type,
      samples: rows.includes(c) ? wave(500, c).fill(filler, 150, 190) : wave(500, c),
    }));
    const file = buildGdf({ version: "2.10", records, duration: [5, records], signals });
    // A digital minimum of -100, so that a stored 0 is no zero.
    for (const c of [0, 1, 2]) file.writeDoubleLE(-100, 256 + 120 * 3 + 8 * c);
    return openRaw(file);
  }

  it.each([
    [3, -100, 500],
    [3, -32768, 5],
    [16, Number.NaN, 5],
  ])("of type %i and value %d are a gap", async (type, filler, records) => {
    const raw = await gdf(type, filler, records);
    expect(spans(raw)).toEqual([[1.5, 0.4, "BAD_ACQ_SKIP"]]);
    const { data } = await raw.read({ picks: [1], start: 149, stop: 191 });
    expect([...data].map(Math.sign)).toEqual([1, ...Array(40).fill(0), 1]);
    const band = { lFreq: null, hFreq: 30 };
    const results = [
      await filter(await raw.read(), band),
      await runPipeline(raw, [{ step: "filter", ...band }]),
    ];
    for (const result of results) expect([result.data[170], result.data[149] > 2e-5]).toEqual([0, true]);
  });

  it("are no gap while another channel goes on", async () => {
    expect(spans(await gdf(3, -100, 5, [0, 2]))).toEqual([]);
  });
});

describe("CNT", () => {
  const spec = { names: ["C3", "C4"], sfreq: 250, width: 2 };

  it("the third event table holds sample numbers", async () => {
    const events = [250, 500].map((offset, i) => ({ offset, code: i + 1 }));
    const raw = await openRaw(buildCnt({ ...spec, rows: [wave(750), wave(750, 1)], layout: 3, events }));
    expect(spans(raw)).toEqual([
      [1, 0, "1"],
      [2, 0, "2"],
    ]);
  });

  it("bytes that are no signal after the stated samples are left out", async () => {
    const garbage = (c) => Array.from({ length: 300 }, (_, t) => Math.floor(30_000 * uniform(t, c)));
    const rows = [0, 1].map((c) => wave(3000, c).concat(garbage(c)));
    const events = [1001, 3201].map((frame) => ({ offset: 1050 + 4 * frame, code: 1 }));
    const raw = await openRaw(buildCnt({ ...spec, rows, stated: 3000, events }));
    expect([raw.nTimes, spans(raw)]).toEqual([3000, [[4, 0, "1"]]]);
    expect(raw.warnings.map(({ code }) => code)).toEqual(["SAMPLE_COUNT", "ANNOTATIONS_OUTSIDE"]);
  });
});

it("MFF physiology is read that is a sample short, has stale offsets and ends in an unlisted reference", async () => {
  const physiology = { rows: [wave(99), wave(99, 1), Array(99).fill(0)], blocks: [99] };
  const { "signal1.bin": main, ...files } = buildMff({ rows: [wave(100)], blocks: [100], physiology });
  for (const c of [1, 2]) files["signal2.bin"].writeUInt32LE(400 * c, 16 + 4 * c);
  const raw = await openRaw(main, { files });
  expect(raw.info.chNames).toEqual(["E1", "ECG", "SpO2"]);
  expect([...(await raw.read({ picks: ["SpO2"] })).data]).toEqual([...wave(99, 1), 0]);
});
