import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { tempFile } from "../support/files";

const chNames = ["C3", "C4", "SpO2", "STI"];
const channels = { chNames, chTypes: ["eeg", "eeg", "bio", "stim"], chUnits: ["V", "V", "%", ""] };
const recording = {
  ...channels,
  data: Float64Array.from({ length: 4000 }, (_, i) => (i < 3000 ? Math.sin(i * i) : Number(i % 400 === 0))),
  shape: [4, 1000],
  sfreq: 100,
};
const EPOCH = { step: "epoch", duration: 2 };

describe("chUnits", () => {
  it.each([
    [[{ step: "filter", hFreq: 20 }], channels.chUnits],
    [[{ step: "resample", sfreq: 50 }, EPOCH, { step: "baselineCorrect" }], channels.chUnits],
    [[{ step: "pickChannels", picks: ["SpO2", "C3"] }], ["%", "V"]],
    [[{ step: "scale", factor: -2 }], channels.chUnits],
    [[{ step: "scale", factor: 1e6, picks: "eeg" }], ["", "", "%", ""]],
    [[{ step: "zscore", picks: "C4" }], ["V", "", "%", ""]],
    [
      [EPOCH, { step: "normalize" }],
      ["", "", "", ""],
    ],
  ])("follow %j", async (steps, expected) => {
    expect((await exg.runPipeline(recording, steps)).chUnits).toEqual(expected);
  });

  it("are those that a pair agrees on", async () => {
    const pairs = ["C4", "SpO2"].map((cathode) => ({ name: cathode, anode: "C3", cathode }));
    expect((await exg.bipolar(recording, pairs)).chUnits).toEqual(["V", ""]);
  });

  it("follow a stream", () => {
    const stream = exg.createStream([{ step: "pickChannels", picks: "SpO2" }], { ...channels, sfreq: 100 });
    expect(stream.process({ data: new Float64Array(40), shape: [10, 4], sfreq: 100 }).chUnits).toEqual(["%"]);
  });

  it("are by default the types' own", async () => {
    expect((await exg.crop({ ...recording, chUnits: undefined }, { tmax: 1 })).chUnits).toEqual([
      "V",
      "V",
      "",
      "",
    ]);
  });

  it("don't stop a program that spreads a result and gives it other channels", async () => {
    const one = {
      data: new Float64Array(1000),
      shape: [1, 1000],
      chNames: ["Cz"],
      chTypes: ["eeg"],
      chPos: undefined,
    };
    const result = await exg.crop({ ...(await exg.filter(recording, { hFreq: 20 })), ...one }, { tmax: 1 });
    expect([result.chUnits, result.chBands]).toEqual([["V"], undefined]);
    expect(result.warnings.map(({ message }) => message.split(" ")[0])).toEqual(["chUnits", "chBands"]);
  });

  it("are kept by a file of epochs", async () => {
    const path = tempFile("a.safetensors", "");
    await exg.writeBatch(await exg.epoch(recording, { duration: 2 }), path);
    expect((await exg.readBatch(path)).chUnits).toEqual(channels.chUnits);
  });
});

it("chBands narrow with each filter, for the channels that it takes", async () => {
  const { chBands } = await exg.runPipeline(recording, [
    { step: "filter", lFreq: 1, hFreq: 30 },
    { step: "filter", lFreq: 0.5, hFreq: 20, picks: "C4" },
    { step: "filter", lFreq: 15, hFreq: 8 },
    EPOCH,
  ]);
  expect(chBands).toEqual([{ highpass: 1, lowpass: 30 }, { highpass: 1, lowpass: 20 }, {}, {}]);
});
