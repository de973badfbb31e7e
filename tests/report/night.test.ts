import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib";
import { makeReport } from "../../lib/report/page";
import { buildEdf, tal } from "../support/edf-writer";
import { uniform } from "../support/signals";

const [RATE, SECONDS] = [100, 120];
const STAGES = ["W", "2", "4", "R"];

/** A second of 13 Hz every 10 s, and from 70 to 80 s ten slow waves. */
function microvoltsAt(t, i) {
  const spindle = Math.floor(t % 10) === 5 ? 20 * Math.sin(26 * Math.PI * t) : 0;
  return spindle + (t > 70 && t < 80 ? -70 * Math.sin(2 * Math.PI * t) : 0) + 5 * uniform(i, 1);
}

async function nightOf({ labels = ["O1", "C3<b>"], isScored = true, gain = 1, ...options } = {}) {
  const samples = Array.from({ length: SECONDS * RATE }, (_, i) =>
    Math.round(gain * microvoltsAt(i / RATE, i)),
  );
  const scoring = (r) =>
    isScored && r % 30 === 0 ? `+${r}\x1530\x14Sleep stage ${STAGES[r / 30]}\x14\0` : "";
  const annotations = [Array.from({ length: SECONDS }, (_, r) => tal(r) + scoring(r))];
  const signals = labels.map((label) => ({ label, samples }));
  const raw = await openRaw(buildEdf({ signals, records: SECONDS, annotations }));
  const { page } = await makeReport(raw, {
    title: "",
    pipeline: { steps: [{ step: "filter", lFreq: 1 }] },
    ...options,
  });
  return /<h2>Night.*?<\/section>/s.exec(page)?.[0];
}

describe("the report's night", () => {
  it("draws the annotated stages, and a central channel's events in N2 and N3", async () => {
    const section = await nightOf();
    expect(section).toContain("minutes: W 0.5, R 0.5, N1 0, N2 0.5, N3 0.5");
    // The sixth rides on the slow waves, which take its correlation with the EEG below the threshold.
    expect(section).toContain("5 spindles <small>5 a minute of N2, N3");
    expect(section).toContain(">10 slow waves");
    expect(section).toContain("C3&#60;b&#62;");
    expect(section).not.toMatch(/NaN|undefined|<b>/);
  });

  it("is brightest in the spectrogram where the slow waves are", async () => {
    const brightest = [...(await nightOf()).matchAll(/class="heat" d="([^"]*)"/g)].at(-1)[1];
    const fromTheBottom = [...brightest.matchAll(/M([\d.]+) 2000H/g)].map(([, x]) =>
      Math.round((x * SECONDS) / 1000),
    );
    expect(fromTheBottom).toEqual([70, 72, 74, 76, 78]);
  });

  it("is left out without stages, and takes them and the options from a detector", async () => {
    expect(await nightOf({ isScored: false })).toBeUndefined();
    const steps = [{ step: "detectSpindles", hypnogram: { stages: ["N1", "W", "W", "W"] }, include: ["N1"] }];
    expect(await nightOf({ isScored: false, pipeline: { steps } })).toContain(
      "3 spindles <small>6 a minute of N1",
    );
  });

  it("keeps the stages where the EEG is flat or missing", async () => {
    expect(await nightOf({ gain: 0 })).toMatch(/Hypnogram.*no power to show.*flat/s);
    expect(await nightOf({ labels: ["ECG"] })).toMatch(/no good EEG channel.*Hypnogram/s);
  });
});
