import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib";
import { expectCoded } from "../support/files";

const open = (text, options = {}) => openRaw(Buffer.from(text), options);
const read = async (text, options = {}) => (await open(text, options)).read();
const lines = (n, line) => Array.from({ length: n }, (_, t) => `${line(t)}\n`).join("");
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const rowOf = ({ data, shape }, c) => Array.from(data.subarray(c * shape[1], (c + 1) * shape[1]));
const near = (values) => values.map((value) => expect.closeTo(value, 12));

describe("Apple Watch", () => {
  const head = (rate, rest) =>
    `Name,A\nDate,2020-01-01 10:00:00 +0100\nS,\nV,1.90\nD,"Watch6,2"\n${rate}\n\n\n${rest}\n\n`;
  it.each([
    [head("Sample Rate,512 hertz", "Lead,Lead I\nUnit,µV"), "-2.092\n1,215.5\n7\n", 512],
    [
      head("Messrate,511,562\u00a0Hertz", "Ableitung,Ableitung I\nEinheit,µV"),
      "-2,092\n1.215,5\n7\n",
      511.562,
    ],
    [head("Frekvens,512 hertz", "Avledning,Avledning I\nEnhet,µV"), "−2,092\n1\u00a0215,5\n7\n", 512],
    [head("サンプルレート,513.406ヘルツ", "リード,リードI\n単位,µV"), "-2.092\n1215.5\n7\n", 513.406],
    [head("Частота,512 герц", "Отведение,Отведение I\nЕдиница,мкВ"), "-2,092\n1215,5\n7\n", 512],
  ])("gives one ECG in volts in any language (%#)", async (text, samples, sfreq) => {
    const raw = await open(text + samples);
    expect(raw.info).toMatchObject({ sfreq, chTypes: ["ecg"], measDate: new Date("2020-01-01T09:00Z") });
    expect([rowOf(await raw.read(), 0), raw.warnings]).toEqual([near([-2.092e-6, 1215.5e-6, 7e-6]), []]);
  });

  it("is refused without its rate", () =>
    expectCoded(open(`${head("", "Unit,µV")}1.5\n2.5\n`), "EXG_FORMAT", /Apple Watch.*rate/));
});

describe("OpenSignals", () => {
  const file = (devices, row) =>
    `# OpenSignals Text File Format. Version 1\n# ${JSON.stringify(devices)}\n# EndOfHeader\n${lines(9, () => `${row.join("\t")}\t`)}`;
  const bitalino = {
    sensor: ["ECG"],
    column: ["nSeq", "I1", "O1", "A2"],
    resolution: [4, 1, 1, 10],
    "sampling rate": 100,
  };
  const plux = {
    device: "biosignalsplux",
    sensor: ["EMG", "RESPIRATION"],
    column: ["nSeq", "DI", "CH1", "CH2"],
    resolution: [16, 16],
    "sampling rate": 100,
  };

  it("leaves the counts of an unknown device unscaled, and says so", async () => {
    const recording = await read(file({ a: bitalino }, [0, 1, 0, 768]));
    expect(recording).toMatchObject({
      sfreq: 100,
      chNames: ["I1", "O1", "A2"],
      chTypes: ["stim", "misc", "ecg"],
    });
    expect([rowOf(recording, 2)[0], codes(recording)]).toEqual([768, ["UNKNOWN_UNIT"]]);
  });

  it("converts the sensors of several devices to volts, in the order of their positions", async () => {
    const devices = { b: { ...plux, position: 1 }, a: { ...bitalino, device: "bitalino_rev", position: 0 } };
    const recording = await read(file(devices, [0, 1, 0, 768, 0, 0, 0, 5]), {
      picks: ["ecg", "emg", "resp"],
    });
    // The sensors' ranges are ±1.5 mV.
    expect([0, 1, 2].map((c) => rowOf(recording, c)[0])).toEqual(near([0.75e-3, -1.5e-3, 5]));
  });

  it("is refused if the header and the rows disagree", () =>
    expectCoded(open(file({ a: plux }, [0, 1, 2])), "EXG_FORMAT", /lists 4 columns and its first row has 3/));
});

describe("AcqKnowledge", () => {
  const head = "a.acq\n5 msec/sample\n2 channels\nECG100C\nmV\nRSP100C\nVolts\n";
  it.each([
    ["no time", `CH1\tCH2\t\n9\t9\t\n${lines(9, (t) => `${t}.5\t2\t`)}`],
    ["a time column", `min\tCH1\tCH2\n\t9\t9\n${lines(9, (t) => `${t / 12_000}\t${t}.5\t2`)}`],
    ["commas", `sec,CH1,CH2,\n,9 samples,9 samples,\n${lines(9, (t) => `${t / 200},${t}.5,2,`)}`],
  ])("takes no counts for a sample, with %s", async (_, table) => {
    const recording = await read(head + table);
    expect(recording).toMatchObject({
      sfreq: 200,
      shape: [2, 9],
      chNames: ["ECG100C", "RSP100C"],
      chTypes: ["ecg", "resp"],
      warnings: [],
    });
    expect([rowOf(recording, 0)[0], rowOf(recording, 1)[0]]).toEqual([0.5e-3, 2]);
  });

  it("refuses a channel at a rate that is not stated", () =>
    expectCoded(
      open(`${head}CH1\tCH2\n20\t5\n${lines(20, (t) => `1.5\t${t < 5 ? 2 : ""}`)}`),
      "EXG_FORMAT",
      /RSP100C.*rate/,
    ));
});

describe("LabChart", () => {
  const block = (interval = "5 ms") =>
    `Interval=\t${interval}\nExcelDateTime=\t4.38315e+004\t1/1/2020 12:00:00\nChannelTitle=\tECG\tBP\nRange=\t2.000 mV\t10.000 V\nUnitName=\t*\tmmHg\n${lines(100, (t) => `${t / 200}\t1.5\t90${t === 20 ? "\t#* drug in " : ""}`)}`;

  it("has names, units, the date and comments", async () => {
    const raw = await open(block());
    expect(raw).toMatchObject({
      info: { sfreq: 200, chNames: ["ECG", "BP"], measDate: new Date("2020-01-01T12:00Z") },
      annotations: [{ onset: 0.1, description: "drug in" }],
      warnings: [],
    });
    const recording = await raw.read();
    expect([rowOf(recording, 0)[0], rowOf(recording, 1)[0]]).toEqual([1.5e-3, 90]);
  });

  it("has a whole rate where the interval is rounded", async () => {
    expect((await open(block("0.333333 ms"))).info.sfreq).toBe(3000);
  });

  it("is refused without its first line, rather than named after a setting", () =>
    expectCoded(open(block().replace(/.*\n/, "")), "EXG_FORMAT", /line 4, "UnitName=.*is a setting/));

  it("marks the join of two blocks, and refuses unlike ones", async () => {
    const recording = await read(block() + block());
    expect([rowOf(recording, 1), codes(recording)]).toEqual([Array(200).fill(90), ["RECORDING_PAUSED"]]);
    expect(recording.annotations).toContainEqual({ onset: 0.5, duration: 0, description: "edge" });
    await expectCoded(open(block() + block("1 ms")), "EXG_FORMAT", /line 106 has another rate/);
  });
});

describe("Emotiv", () => {
  it.each([
    `title:t, sampling:128, labels:COUNTER INTERPOLATED AF3 T7 GYROX MARKER CQ_AF3, chan:7\n${lines(9, (t) => `${t},0,4200.5,4100,8000,0,4`)}`,
    `title:t, headset type:INSIGHT, sampling rate:eeg_128;pow_8\nTimestamp,EEG.Counter,EEG.AF3,EEG.T7,MarkerValueInt,EQ.AF3,POW.AF3.Alpha\n${lines(9, (t) => `${1.6e9 + t / 128},${t},4200.5,4100,${t ? ",," : "22,4,1.5"}`)}`,
  ])("has only its electrodes for EEG (%#)", async (text) => {
    const recording = await read(text, { picks: ["eeg"] });
    expect(recording).toMatchObject({ sfreq: 128, shape: [2, 9], chNames: ["AF3", "T7"], warnings: [] });
    expect(recording.data[0]).toBeCloseTo(4200.5e-6, 12);
  });
});

it("reads Vicon's devices, and says that later sections are left out", async () => {
  const devices = `Devices,,,,\n2000,,,,\n,,Imported EMG - Voltage,,Plate - Force\nFrame,Sub Frame,1,2,Fz\n,,V,mV,N\n${lines(9, (t) => `1,${t},0.5,2,700`)}`;
  const recording = await read(
    `${devices},,,,\nTrajectories,,,,\n100,,,,\n,,A:LASI,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1,2,3\n`,
  );
  expect(recording).toMatchObject({
    sfreq: 2000,
    shape: [3, 9],
    chNames: ["1", "2", "Fz"],
    chTypes: ["emg", "emg", "misc"],
  });
  expect([rowOf(recording, 1)[8], codes(recording)]).toEqual([2e-3, ["SECTIONS_SKIPPED"]]);
});

describe("Delsys", () => {
  const rows = (n) => lines(n, (t) => `${t / 1000},${t}${t < 0.4 * n ? `,${t / 400},${t}` : ""}`);
  const label = (name, rate, unit) =>
    `Label: S: ${name} Sampling frequency: ${rate} Number of points: 9 start: 0 Unit: ${unit} Domain Unit: s\n`;
  const emgWorks = `${label("EMG 1", "1.0e+003", "mV")}${label("ACC X", "4.0e+002", "g")}X[s],"S: EMG 1",X[s],"S: ACC X"\n`;
  const discover =
    "Application:, Trigno Discover (2.1.0.7)\nCollection Length (seconds):, 1\nS, , , \nsensor mode: 65\n" +
    "EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G)\n, 1000 Hz, , 400 Hz\n, 0.001 s, , 0.0025 s\n";

  it.each([emgWorks, discover, `sep=,\n${discover}`, `Trial 1\n${emgWorks}`])(
    "gives each signal its own rate (%#)",
    async (head) => {
      const both = await read(head + rows(10));
      expect(both).toMatchObject({
        sfreq: 1000,
        chNames: ["S: EMG 1", "S: ACC X"],
        chTypes: ["emg", "misc"],
      });
      expect([rowOf(both, 0)[2], rowOf(both, 1), codes(both)]).toEqual([
        2e-3,
        [0, 0, 0, 1, 1, 2, 2, 2, 3, 3],
        ["MIXED_RATES", "RATES_MIXED"],
      ]);
      const slow = await read(head + rows(10), { picks: ["misc"] });
      expect([slow.sfreq, rowOf(slow, 0)]).toEqual([400, [0, 1, 2, 3]]);
    },
  );

  it("holds a slower signal alike in any window", async () => {
    const raw = await open(emgWorks + rows(60_000));
    for (const start of [0, 59_950, ...fc.sample(fc.nat(59_950), { seed: 1, numRuns: 20 })]) {
      const expected = Array.from({ length: 50 }, (_, t) => Math.floor((2 * (start + t)) / 5));
      expect(rowOf(await raw.read({ start, stop: start + 50 }), 1)).toEqual(expected);
    }
  });
});

describe("a plain table", () => {
  it.each([
    ["U+2212", "a,b\n−1215.5,1e−3\n2,3.5\n"],
    ["U+2212 in UTF-16", Buffer.from("\ufeffa,b\n−1215.5,1e−3\n2,3.5\n", "utf16le")],
    ["points between thousands", "a;b\n-1.215,50;0,001\n2;3,5\n"],
    ["commas between thousands", 'a,b\n"-1,215.50",0.001\n2,3.5\n'],
    ["spaces between thousands", "a;b\n-1\u202f215,5;0,001\n2;3,5\n"],
  ])("may have %s", async (_, text) => {
    expect(Array.from((await read(text, { sfreq: 1 })).data)).toEqual([-1215.5, 2, 0.001, 3.5]);
  });

  it.each(["1.215", "1.21,5", "0.215,5"])("refuses %s among decimal commas", (cell) =>
    expectCoded(open(`a;b\n1,5;2,5\n3,5;${cell}\n`, { sfreq: 1 }), "EXG_FORMAT", /line 3/),
  );

  it("keeps its headings above an empty first sample", async () => {
    const recording = await read(
      `Timestamp,ECG (mV),Note\n${lines(200, (t) => `09:30:00.${100 + 4 * t},${t ? 1 : ""},`)}`,
    );
    expect([recording.chNames[0], rowOf(recording, 0).slice(0, 2)]).toEqual(["ECG", [NaN, 1e-3]]);
  });

  it("takes EOG(V) for the vertical EOG, and a side for no unit", async () => {
    const recording = await read("Cz (left),EOG(V),EOG(H)\n50,50,50\n9,9,9\n", { sfreq: 1, unit: "uV" });
    expect(recording).toMatchObject({
      chNames: ["Cz (left)", "EOG(V)", "EOG(H)"],
      chTypes: ["eeg", "eog", "eog"],
    });
    expect([0, 1, 2].map((c) => rowOf(recording, c)[0])).toEqual(near([50e-6, 50e-6, 50e-6]));
  });

  it("reports guessed types, which the caller can overrule", async () => {
    const text = "Fz,Cz,Pz,Chin,HR (bpm)\n1,2,3,4,60\n2,1,3,4,61\n";
    const types = async (options) => (await open(text, { sfreq: 1, unit: "uV", ...options })).info.chTypes;
    expect(codes(await open(text, { sfreq: 1, unit: "uV" }))).toEqual(["CHANNEL_TYPES_GUESSED"]);
    expect((await types())[3]).toBe("emg");
    expect((await types())[4]).not.toBe("eeg");
    expect((await types({ inferTypes: false }))[3]).toBe("eeg");
    expect((await types({ chTypes: { Chin: "eog" } }))[3]).toBe("eog");
  });
});

describe("OpenViBE", () => {
  const file = (events) =>
    `Time:128Hz,Epoch,C3,Cz,Event Id,Event Date,Event Duration\n${lines(512, (t) => [10 + t / 128, t >> 5, t % 7, t % 5, events[t] ?? ",,"])}`;
  const listed = ({ annotations }) =>
    annotations.map(({ description, onset, duration }) => [description, onset, duration]);

  it("gives each event of a row, at its own time", async () => {
    const raw = await open(file({ 128: "769,11.0,0", 384: "768:770,13.0:13.25,0:0.5" }));
    expect(listed(raw)).toEqual([
      ["769", 1, 0],
      ["768", 3, 0],
      ["770", 3.25, 0.5],
    ]);
    expect(raw.info).toMatchObject({ sfreq: 128, chNames: ["C3", "Cz"] });
  });

  it("has a trigger channel too, where that can hold all events", async () => {
    const rec = await read(file({ 128: "769,11.0,0" }));
    expect([rec.chTypes, listed(rec)]).toEqual([["eeg", "eeg", "stim"], [["769", 1, 0]]]);
    expect(rowOf(rec, 2).slice(127, 130)).toEqual([0, 769, 0]);
  });
});

describe("Empatica", () => {
  const start = "1600000000.000000";

  it.each([
    [`${start}\n64.000000\n0.00\n5.54\n-11.02\n`, 64, ["BVP"], [0, 5.54, -11.02]],
    ["1600000000,00\n1,00\n60,5\n61\n62\n", 1, ["HR"], [60.5, 61, 62]],
    ["2020-09-13 12:26:40\n4.0\n1\n2\n3\n", 4, ["EDA or TEMP"], [1, 2, 3]],
    [
      `${start}, ${start}, ${start}\n32.0, 32.0, 32.0\n64,0,0\n-32,1,1\n`,
      32,
      ["ACC X", "ACC Y", "ACC Z"],
      [1, -0.5],
    ],
  ])("takes the start and the rate from the first rows (%#)", async (text, sfreq, chNames, first) => {
    const raw = await open(text);
    expect(raw.info).toMatchObject({ sfreq, chNames, measDate: new Date(1.6e12) });
    expect([rowOf(await raw.read(), 0), raw.warnings]).toEqual([first, []]);
  });

  it("tells EDA from temperature by the file's name", async () => {
    const raw = await openRaw(new File([`${start}\n4.000000\n0.5\n0.6\n`], "EDA.csv"));
    expect(raw.info).toMatchObject({ chNames: ["EDA"], chTypes: ["gsr"] });
  });

  it("passes over a title, and names a rate that is no number", async () => {
    expect((await open(`Subject A\n${start}\n64.000000\n1\n2\n`)).nTimes).toBe(2);
    await expectCoded(
      open(`${start}\n#N/A\n1\n2\n`),
      "EXG_FORMAT",
      /line 2, "#N\/A", gives no sampling rate/,
    );
  });

  it("refuses the list of heartbeats", () =>
    expectCoded(open(`${start}, IBI\n14.2,0.81\n15.0,0.79\n`), "EXG_FORMAT", /Empatica.*heartbeats/));
});
