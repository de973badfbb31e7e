import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { normalizeChannelName, openRaw, preprocess } from "../../lib";
import { parseSettings } from "../../lib/batch/settings";
import { typeChannels } from "../../lib/formats/channel-types";
import { CHANNEL_TYPES } from "../../lib/model/channels";
import { corpusPath, describeCorpus } from "../support/corpus";
import { buildEdf } from "../support/edf-writer";
import { buildFif } from "../support/fif-writer";
import { countingRows, expectCoded } from "../support/files";

const SCALP = "Fp1,Fp2,F3,F4,C3,C4,P3,P4,O1,O2";
const series = (stem, n) => Array.from({ length: n }, (_, i) => `${stem}${i + 1}`).join();

/** Labels with commas between them; a unit other than uV follows in brackets. Every sample is 5. */
function edf(labels) {
  const signals = labels.split(",").map((entry) => {
    const [, label, unit = "uV"] = /^(.*?)(?:\[(.*)\])?$/.exec(entry);
    return { label, unit, samples: [5, 5] };
  });
  return buildEdf({ signals, records: 1 });
}
const typesOf = async (labels, options?) => (await openRaw(edf(labels), options)).info.chTypes;
const codes = ({ warnings }) => warnings.map(({ code }) => code);
async function firstSamples(raw) {
  const { data, shape } = await raw.read();
  return raw.info.chNames.map((_, c) => Number(data[c * shape[1]].toPrecision(6)));
}

describe("labels that are EEG", () => {
  it.each([
    ["BioSemi", [..."ABCDEFGH"].map((bank) => series(bank, 32)).join()],
    ["EGI", `${series("E", 256)},Cz`],
    ["TUH", "EEG FP1-REF,EEG T1-REF,EEG SP1-LE,EEG C3P-REF,EEG 26-REF"],
    ["CHB-MIT", "FP1-F7,T7-FT9,FT9-FT10,C2-CS2,FC1-Ref,01"],
    ["Sleep-EDF and SHHS", "EEG Fpz-Cz,EEG Pz-Oz,EEG(sec),EEG"],
    ["PhysioNet's motor imagery", "Fc5.,Fcz.,C5..,Afz.,T10.,Iz.."],
    ["OpenBCI", series("EXG Channel ", 8)],
    [
      "an implant",
      `${SCALP},${["LOC", "ACC", "LAT", "X", "POL LA", "RH'", "Amygdala"].map((s) => series(s, 8))}`,
    ],
    ["strays among scalp electrodes", `${SCALP},EEG 001,ch1,M1,T1,Sp1,POL LA1,RH'3,H32,E1,C3A2,FFC1h`],
    ["temporal electrodes", "Front1,Front2,Temp1,Temp2"],
    ["a signal generator", "squarewave,ramp,pulse,noise"],
  ])("stay EEG, without a warning: %s", async (_, labels) => {
    const raw = await openRaw(edf(labels));
    expect(raw.info.chNames.filter((_, c) => raw.info.chTypes[c] !== "eeg")).toEqual([]);
    expect(codes(raw)).toEqual([]);
  });

  it.each(["EEG.AF3", "EEG_AF3", "EEG AF3-Ref"])("know %s as the electrode AF3", (label) => {
    expect(normalizeChannelName(label)).toBe("AF3");
  });
});

describe("labels that are not", () => {
  const OTHERS = {
    eog: "LOC,ROC-A1,EEG LOC-REF,EEG LUC-REF,E1-M2,E2:M1,HEO,VEO,L-EOG,Left-EOG,LEOG",
    ecg: "EEG EKG1-REF,POL EKG,II,aVF",
    emg: "Chin,Chin1-Chin2,Leg L,LLeg,LAT,RAT1,EEG EMG-REF,Sensor 1: EMG 1",
    resp: "Thor,THOR RES,Abdo,Airflow,NEW AIR,Nasal Pressure,EEG RESP1-REF,PTAF",
    bio: "Pleth,Plet,H.R.,IBI,Pulse,PULSE RATE,OSAT",
    gsr: "GSR1,2-GSR1",
    stim: "STI 014,TRIG,MARKER",
    misc: "POL $A1,POL E,POL X1,POL DC01,PHOTIC-REF,BURSTS,Snore,EXG1,Erg1,COUNTER,GYROX,CQ_AF3,MK,-,2,Whatever",
  };
  const cases = Object.entries(OTHERS).flatMap(([type, all]) => all.split(",").map((label) => [label, type]));

  it.each(cases)("make %s %s, and report the guess", async (label, type) => {
    const { info, warnings } = await openRaw(edf(`${SCALP},${label}`));
    expect(info.chTypes).toEqual([...Array(10).fill("eeg"), type]);
    expect(warnings).toEqual([{ code: "CHANNEL_TYPES_GUESSED", message: expect.stringContaining(label) }]);
    expect(warnings[0].message).toContain("chTypes");
  });

  it("are found where they outnumber the electrodes", async () => {
    const types = await typesOf(`C3,C4,${cases.map(([label]) => label).slice(0, -3)},O1,O2`);
    expect(types.filter((type) => type === "eeg")).toHaveLength(4);
  });

  it("include BioSemi's extra inputs beside its banks, and all leads of an ECG", async () => {
    expect((await typesOf(`${series("A", 32)},EXG1,EXG2`)).slice(31)).toEqual(["eeg", "misc", "misc"]);
    expect(new Set(await typesOf(`I,II,III,aVR,${series("V", 6)}`))).toEqual(new Set(["ecg"]));
  });

  it("need no warning where the file states the type", async () => {
    const raw = await openRaw(edf("Cz,ECG II,EOG left,Status,HR[bpm],Acc[mg]"));
    expect([raw.info.chTypes, codes(raw)]).toEqual([["eeg", "ecg", "eog", "stim", "bio", "misc"], []]);
  });

  it("stay out of the average reference", async () => {
    const wave = (k, size) =>
      Array.from({ length: 2560 }, (_, t) => Math.round(size * Math.sin(0.1 * k * t)));
    const scalp = ["C3", "C4", "O1"].map((label, c) => ({ label, samples: wave(c + 1, 50) }));
    const marker = { label: "POL $A1", unit: "mV", samples: wave(5, 12000) };
    const run = async (signals) => (await preprocess(buildEdf({ signals, records: 10 }))).data;
    expect(await run([...scalp, marker])).toEqual(await run(scalp));
  });
});

describe("units", () => {
  it("of another quantity are never EEG, and the unit option leaves them alone", async () => {
    const raw = await openRaw(edf("Cz[],Pz[a.u.],Fz[%],ECG[bpm],P1[cmH2O]"), {
      unit: "uV",
      inferTypes: false,
    });
    expect(raw.info.chTypes).toEqual(["eeg", "eeg", "misc", "bio", "misc"]);
    expect(await firstSamples(raw)).toEqual([5e-6, 5e-6, 5, 5, 5]);
  });
});

describe("the caller's word", () => {
  it("is final, silences the guess and decides the scaling", async () => {
    const chTypes = { Thor: "eeg", MARKER: "eeg", Cz: "stim", Pz: "misc", hr: "eeg" };
    const raw = await openRaw(edf("Thor[],MARKER,Cz,Pz[],HR[bpm]"), { chTypes, unit: "mV" });
    expect([raw.info.chTypes, codes(raw)]).toEqual([Object.values(chTypes), []]);
    expect(await firstSamples(raw)).toEqual([5e-3, 5e-6, 5, 5, 5]);
  });

  it("names repeated labels together or one by one", async () => {
    expect(await typesOf("A,A,A", { chTypes: { A: "ecg", "A-1": "emg" } })).toEqual(["ecg", "emg", "ecg"]);
  });

  it("overrules FIF, before channels are picked", async () => {
    const file = buildFif({
      sfreq: 100,
      channels: [{ name: "C3" }, { name: "C4" }],
      rows: countingRows(2, 9),
    });
    expect((await openRaw(file, { chTypes: { C3: "eog" }, picks: "eeg" })).info.chNames).toEqual(["C4"]);
  });

  it("can turn guesses off", async () => {
    const types = await typesOf("C3,C4,Cz,LOC,POL X1,ECG II", { inferTypes: false });
    expect(types).toEqual(["eeg", "eeg", "eeg", "eeg", "eeg", "ecg"]);
  });

  it("is refused with an unknown name or type", async () => {
    await expect(typesOf("Cz", { chTypes: { Oz: "eog" } })).rejects.toThrow(/chTypes: no channel is named/);
    await expect(typesOf("Cz", { chTypes: { Cz: "eye" } })).rejects.toThrow(/a channel type/);
  });

  it("changes a batch's settings only where it differs from the defaults", () => {
    const settings = (reading) => JSON.stringify(parseSettings({ reading }).reading);
    expect(settings({ unit: "uV", chTypes: {}, inferTypes: true, pauses: "auto" })).toBe('{"unit":"uV"}');
    const reading = { chTypes: { A: "ecg", B: "eog" }, inferTypes: false, pauses: "split" };
    expect(settings({ ...reading, chTypes: { B: "eog", A: "ecg" } })).toBe(JSON.stringify(reading));
  });
});

describe("other formats", () => {
  it("judges BrainVision's labels alike", async () => {
    const header =
      "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\n" +
      "DataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=1000\n[Binary Infos]\nBinaryFormat=INT_16\n" +
      "[Channel Infos]\nCh1=Cz,,1\nCh2=ECG,,1\nCh3=Belt,,1,n/a\n";
    const raw = await openRaw(Buffer.from(header), { files: { "a.eeg": Buffer.alloc(12) } });
    expect([raw.info.chTypes, codes(raw)]).toEqual([["eeg", "ecg", "misc"], ["CHANNEL_TYPES_GUESSED"]]);
  });

  it("takes a WFDB pressure named like an electrode for no EEG", async () => {
    const header = "a 2 100 2\na.dat 16 200/mV 16 0 0 0 0 II\na.dat 16 10/mmHg 16 0 0 0 0 P1\n";
    const raw = await openRaw(Buffer.from(header), { files: { "a.dat": Buffer.alloc(8) }, unit: "uV" });
    expect(raw.info.chTypes).toEqual(["ecg", "bio"]);
    expect(raw.info.channels[1].gain).toBe(0.1);
  });
});

it("reads an EDF whose version is a date, if the rest of the header holds", async () => {
  const file = edf("AF3,T7");
  file.write("20160817");
  const raw = await openRaw(file);
  expect([await firstSamples(raw), codes(raw)]).toEqual([[5e-6, 5e-6], ["VERSION_ASSUMED"]]);
  file.write("999", 184);
  await expectCoded(openRaw(file, { format: "edf" }), "EXG_FORMAT", /not an EDF/);
});

it("gives any labels and units a known type and a scale, in whatever order they come", () => {
  const label = fc.oneof(fc.string(), fc.constantFrom(...`${SCALP},E1,E2,X1,LOC1,II,V1`.split(",")));
  const channel = fc.record({ label, unit: fc.oneof(fc.constant("uV"), fc.string({ maxLength: 4 })) });
  const decide = (channels) => typeChannels(channels, { inferTypes: true }, []);
  const holds = (channels) => {
    const typed = decide(channels);
    expect(typed.every(({ type, scale }) => CHANNEL_TYPES.has(type) && scale > 0)).toBe(true);
    expect(decide([...channels].reverse()).reverse()).toEqual(typed);
  };
  fc.assert(fc.property(fc.array(channel), holds), { seed: 1 });
});

describeCorpus("a hospital recording", () => {
  it("keeps the 10-20 electrodes alone as EEG", async () => {
    const path = corpusPath("edf", "MB0400FU.EDF");
    const all = (await openRaw(path)).info.chNames;
    const { info } = await openRaw(path, { picks: "eeg" });
    expect(info.chNames).toEqual(all.filter((name) => name.startsWith("EEG ")));
  });
});
