import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib";
import { parsePipeline } from "../../lib/pipeline/parse";
import { PRESETS } from "../../lib/pipeline/presets";
import { judge } from "../../lib/quality/assess/flags";
import { survey } from "../../lib/quality/assess/survey";
import { makeReport } from "../../lib/report/page";
import { runTrial } from "../../lib/report/trial";
import { buildEdf, tal } from "../support/edf-writer";
import { tempFile } from "../support/files";
import { hash32 } from "../support/signals";

const [RATE, SECONDS] = [200, 100];
const LABELS = "Fp1 Fp2 F7 F3 Fz F4 F8 A1 T3 C3 Cz C4 T4 A2 T5 P3 Pz P4 T6 O1 O2 T1 T2".split(" ");
const microvolts = (c, t) => (hash32(t, c) % 61) - 30;
const SMALL = 3 * 20 * RATE;

function recording(labels = LABELS.slice(0, 3), marks = [30, 50, 52.5, 70]) {
  const signals = labels.map((label, c) => ({
    label,
    samples: Array.from({ length: SECONDS * RATE }, (_, t) => microvolts(c, t)),
  }));
  const records = Array.from(
    { length: SECONDS },
    (_, r) => tal(r) + (r < marks.length ? tal(marks[r], ["go"]) : ""),
  );
  return openRaw(buildEdf({ signals, records: SECONDS, annotations: [records] }));
}

async function trial(raw, steps, budget) {
  return runTrial({ raw, steps: parsePipeline(steps), channels: judge(await survey(raw, {})), budget }, {});
}

const around = (events) => ({ step: "epochEvents", events, tmin: -0.5, tmax: 1, baseline: null });
const PICK = { step: "pickChannels", picks: ["F7", "Fp1"] };

describe.each([
  ["the whole recording", undefined],
  ["an excerpt", SMALL],
])("on %s", (_, budget) => {
  it.each([
    ["a recording", []],
    ["a scaled recording", [{ step: "scale", factor: 1e4 }]],
    ["overlapping epochs", [{ step: "epoch", duration: 2, overlap: 1.5 }]],
    ["epochs around annotations", [around("annotations")]],
    [
      "epochs around listed events",
      [around([3000, 10100, 10400, 18000].map((sample) => ({ sample, id: 1 })))],
    ],
    ["a crop", [{ step: "crop", tmin: 13, tmax: 90 }, { step: "epoch" }]],
    ["listed events after a crop", [{ step: "crop", tmin: 13 }, around([{ sample: 8000, id: 1 }])]],
    ["features", [{ step: "epoch", duration: 4 }, { step: "psd" }]],
  ])("both sides of %s hold the file's samples of the time and channel they state", async (_, steps) => {
    const { before, after, refusal, excerpt } = await trial(await recording(), [PICK, ...steps], budget);
    expect([refusal, excerpt !== undefined]).toEqual([undefined, budget !== undefined]);
    for (const side of [before, after]) {
      expect(side.labels).toMatchObject([{ name: "F7", unit: "V" }, { name: "Fp1" }]);
      for (const piece of [0, side.onsets.length - 1]) {
        const start = Math.round(side.onsets[piece] * RATE);
        expect(Array.from(side.row(piece, 0), (x) => Math.round(x * 1e6) + 0)).toEqual(
          Array.from({ length: side.length }, (_, t) => microvolts(2, start + t)),
        );
      }
    }
  });
});

it("takes the excerpt where the events are", async () => {
  const { after } = await trial(await recording(undefined, [90]), [around("annotations")], SMALL);
  expect(after.onsets).toEqual([expect.closeTo(89.5)]);
});

it.each(Object.keys(PRESETS))("shows before and after for the preset %s", async (preset) => {
  const pipeline = preset === "yasa" ? { preset, eeg: LABELS[0] } : { preset };
  const { page } = await makeReport(await recording(LABELS), { title: "test", pipeline });
  expect(page).toContain('aria-label="Traces: After"');
  expect(page).not.toMatch(/NaN(?! or)|Infinity|undefined/);
});

it("lists the steps, and claims no volts where no one factor leads back to them", async () => {
  const steps = [
    { step: "filter", lFreq: 1 },
    { step: "epoch" },
    { step: "scale", factor: 3, picks: ["F7"] },
    { step: "bandPower" },
  ];
  const { page } = await makeReport(await recording(), { title: "test", pipeline: { steps } });
  expect(page).toContain("<li><b>filter</b> <small>lFreq 1</small></li>");
  expect(page).toContain("just before the step bandPower");
  expect(page).toContain("dB re 1 a.u.²/Hz");
});

it("reports a NaN outside the excerpt only if the pipeline would refuse it", async () => {
  const rows = Array.from(
    { length: SECONDS * RATE },
    (_, t) => `${microvolts(0, t)},${t === 300 ? "NaN" : microvolts(1, t)}`,
  );
  const raw = await openRaw(tempFile("nan.csv", `C3,C4\n${rows.join("\n")}`), { sfreq: RATE, unit: "uV" });
  const filter = { step: "filter", lFreq: 1 };
  expect((await trial(raw, [filter], SMALL)).refusal.message).toMatch(/"C4".* 0:01\.5\. Put the step/);
  expect(
    (await trial(raw, [{ step: "zeroChannels", picks: ["C4"] }, filter], SMALL)).refusal,
  ).toBeUndefined();
});
