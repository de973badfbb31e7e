import { describe, expect, it } from "vitest";
import { epoch, epochEvents, fitPipeline, rejectEpochs, runPipeline, signalQuality } from "../../lib";
import { corpusPath, hasCorpus } from "../support/corpus";
import { makeRecording, uniform } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const SECONDS = { step: "epoch", duration: 1 };
const AUTO = { step: "rejectEpochs", reject: "auto" };
const eeg = (more = {}) => makeRecording({ channels: 3, samples: 4000, sfreq: 100, ...more });
const coded = ({ warnings }, code) =>
  warnings.filter((each) => each.code === code).map(({ message }) => message);
const bad = (onset, duration) => ({ onset, duration, description: "BAD_move" });

describe('rejectEpochs with "auto"', () => {
  const learn = async (input, more = {}) =>
    (await fitPipeline(input, [SECONDS, { ...AUTO, ...more }]))[1].model.reject;

  itMatchesVectors(
    "auto_reject",
    async (rec) => ({ data: Float64Array.of((await learn(rec)).eeg), shape: [1] }),
    {
      resultDtype: "float64",
      tolerance: (value) => 1e-6 * value,
    },
  );

  it("drops the loud epochs, whatever a bad channel does", async () => {
    const rec = eeg({ bads: ["E3"] });
    for (const second of [3, 17, 18, 30]) rec.data.fill(1e-3, 100 * second + 20, 100 * second + 70);
    rec.data.fill(Number.NaN, 8000);
    const { dropLog, shape } = await runPipeline(rec, [SECONDS, AUTO]);
    for (const second of [3, 17, 18, 30]) expect(dropLog[second]).toContain("E1");
    expect(shape[0]).toBeGreaterThan(28);
  });

  it("learns nothing from the epochs under BAD annotations, in any input", async () => {
    const marked = { ...eeg(), annotations: [bad(0, 30)] };
    const spoilt = {
      ...marked,
      data: marked.data.map((value, i) => (i % 4000 < 3000 ? 0.1 * value : value)),
    };
    expect(await learn([eeg({ seed: 2 }), spoilt])).toEqual(await learn([eeg({ seed: 2 }), marked]));
    expect(await learn(spoilt, { byAnnotation: false })).not.toEqual(await learn(spoilt));
  });

  it("keeps too few epochs to learn from, and says so", async () => {
    const kept = await runPipeline(eeg({ samples: 400 }), [SECONDS, AUTO]);
    expect([kept.shape[0], coded(kept, "THRESHOLD_NOT_LEARNT").length]).toEqual([4, 1]);
  });
});

describe("MOST_REJECTED", () => {
  const lost = (result) => coded(result, "MOST_REJECTED");
  const marked = (seconds) => ({ ...eeg(), annotations: [bad(0, seconds)] });

  it("says what over half of the epochs were lost to, once", async () => {
    const rec = marked(21);
    rec.data[4000 + 3050] = 1;
    const first = await rejectEpochs(await epoch(rec, { duration: 1 }));
    expect(lost(first)).toEqual(['21 of 40 epochs were lost, to "BAD_move" (21).']);
    expect(lost(await rejectEpochs(first, { reject: { eeg: 0.1 } }))).toEqual([
      '22 of 40 epochs were lost, to "BAD_move" (21), "E2" (1).',
    ]);
    expect(lost(await epoch(rec, { duration: 1, rejectByAnnotation: true }))).toEqual(lost(first));
    expect(lost(await rejectEpochs(await epoch(marked(20), { duration: 1 })))).toEqual([]);
  });

  it("counts only the events that were asked for", async () => {
    const events = [5, 10, 15, 20, 25].map((second, i) => ({ sample: 100 * second, id: i < 3 ? 1 : 2 }));
    expect(lost(await epochEvents(marked(12), events, { eventId: { a: 1 } }))).toEqual([
      '2 of 3 epochs were lost, to "BAD_move" (2).',
    ]);
    expect(lost(await epochEvents(marked(12), events, { eventId: { b: 2 } }))).toEqual([]);
  });
});

describe("signalQuality", () => {
  const wave = (freq, t) => Math.SQRT2 * Math.sin((2 * Math.PI * freq * t) / 256);
  const quiet = (t) => 0.02 + 8e-6 * wave(10, t) + 5e-6 * uniform(t, 1);
  const judge = async (sample) => {
    const data = Float64Array.from({ length: 512 }, (_, t) => sample(t));
    return (
      await signalQuality({
        data,
        shape: [1, 1, 512],
        sfreq: 256,
        chNames: ["Cz"],
        onsets: Float64Array.of(0),
        tmin: 0,
      })
    ).data[0];
  };

  it.each([
    ["quiet EEG", quiet, 0.95, 1],
    ["strong alpha", (t) => quiet(t) + 20e-6 * wave(10, t), 0.8, 1],
    ["a blink", (t) => quiet(t) + 150e-6 * Math.exp(-(((t - 256) / 20) ** 2)), 0.7, 0.95],
    ["mains of 300 µV", (t) => quiet(t) + 300e-6 * wave(60, t), 0.48, 0.52],
    ["a loose electrode", (t) => quiet(t) + 2e-4 * uniform(t, 2), 0, 0.1],
    ["a swinging cable", (t) => quiet(t) + 4e-4 * wave(2, t), 0, 0.1],
    ["a dropout of half the time", (t) => (t < 256 ? quiet(t) : 0.02), 0.2, 0.25],
    ["a short circuit", (t) => 1e-7 * uniform(t, 2), 0, 0.01],
    ["a rail", () => 0.1875, 0, 0],
  ])("judges %s", async (_, sample, least, most) => {
    const quality = await judge(sample);
    expect(quality).toBeGreaterThanOrEqual(least);
    expect(quality).toBeLessThanOrEqual(most);
  });

  it("refuses epochs that are too short, or have no EEG", async () => {
    await expect(signalQuality(await epoch(eeg(), { duration: 0.1 }))).rejects.toThrow(/0.25 s or more/);
    await expect(signalQuality(await epoch(eeg({ channels: 1, types: ["ecg"] })))).rejects.toThrow(/no EEG/);
  });

  it.skipIf(!hasCorpus)("lights a Muse's four electrodes", async () => {
    const found = await runPipeline(corpusPath("text/muse_lsl.csv"), [SECONDS, { step: "signalQuality" }]);
    expect(found).toMatchObject({ dims: ["epoch", "channel"], chNames: ["TP9", "AF7", "AF8", "TP10"] });
    expect(found.data.filter((quality) => quality > 0.8).length).toBeGreaterThan(0.95 * found.data.length);
  });
});
