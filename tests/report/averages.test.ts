import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib";
import { outlineAbove } from "../../lib/report/contours";
import { makeReport } from "../../lib/report/page";
import { buildEdf, tal } from "../support/edf-writer";
import { hash32 } from "../support/signals";

const [RATE, SECONDS] = [100, 40];
const CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split(" ");
const CUT = { step: "epochEvents", events: "annotations", tmin: -0.2, tmax: 0.59 };
const AVERAGE = { step: "averageEpochs" };

/** An event each second. From 300 to 400 ms after every other one, the fourth channel is 50 µV up and the last 50 down. */
async function averagesOf(steps, { labels = CAP, excerpt } = {}) {
  const wave = (c, t) => (t % 200 >= 80 && t % 200 < 90 ? 50 * ((c === 3) - (c === labels.length - 1)) : 0);
  const signals = labels.map((label, c) => ({
    label,
    samples: Array.from({ length: SECONDS * RATE }, (_, t) => wave(c, t) + (hash32(t, c) % 5) - 2),
  }));
  const records = Array.from({ length: SECONDS }, (_, r) => tal(r) + tal(r + 0.5, [r % 2 ? "rest" : "<go>"]));
  const raw = await openRaw(buildEdf({ signals, records: SECONDS, annotations: [records] }));
  const { page } = await makeReport(raw, { title: "", pipeline: { steps }, budgets: { excerpt } });
  return /<h2>Averages.*?<\/section>/s.exec(page)?.[0];
}

const pointsOf = (path) => [...path.matchAll(/(\d+) (\d+)/g)].map(([, x, y]) => [Number(x), Number(y)]);

describe("the report's averages", () => {
  it("names each class as text, with its count, and draws the clearest channels", async () => {
    const section = await averagesOf([CUT, AVERAGE]);
    expect(section).toContain("&#60;go&#62; <small>20 epochs");
    expect(section).toContain("rest <small>19 epochs");
    expect(section).toContain("12 of 19 eeg channels");
    for (const name of ["F3", "O2"]) expect(section).toContain(`Averages: ${name}`);
    expect(section.match(/class="band /g)).toHaveLength(24);
    expect(section).not.toMatch(/NaN|undefined|<go>/);
  });

  it("maps F3 to the upper left and O2 to the lower right, in volts after a scale too", async () => {
    const section = await averagesOf([CUT, { step: "scale", factor: 1e6 }]);
    const [map] = /aria-label="&#60;go&#62;, 300 to 390 ms".*?<\/svg>/s.exec(section);
    const deepest = (style) =>
      pointsOf([...map.matchAll(new RegExp(`shade ${style}" d="(.*?)"`, "g"))].at(-1)[1]);
    expect(deepest("hot").every(([x, y]) => x < 180 && y < 180)).toBe(true);
    expect(deepest("after").every(([x, y]) => x > 180 && y > 180)).toBe(true);
    expect(Number(/up to ([\d.]+) µV/.exec(section)[1])).toBeCloseTo(50, -0.5);
  });

  it("averages all of a long recording if the pipeline does, and else says that it is an excerpt", async () => {
    const excerpt = CAP.length * 10 * RATE;
    expect(await averagesOf([CUT, AVERAGE], { excerpt })).toContain("20 epochs");
    expect(await averagesOf([CUT], { excerpt })).toContain("in the excerpt");
  });

  it("draws no map without positions, and nothing without events", async () => {
    const section = await averagesOf([CUT], { labels: ["EEG a", "EEG b", "EEG c", "EEG d", "EEG e"] });
    expect(section).toContain("Averages: ");
    expect(section).not.toContain("scalp");
    expect(await averagesOf([{ step: "epoch" }])).toBeUndefined();
  });

  it("outlines a ring with two closed paths", () => {
    const distance = (i) => Math.hypot((i % 21) - 10, Math.floor(i / 21) - 10);
    const ring = Array.from({ length: 21 * 21 }, (_, i) => -Math.abs(distance(i) - 6));
    const loops = outlineAbove(ring, -2.1, 100).split("z").filter(Boolean);
    const radii = loops.map(
      (loop) => new Set(pointsOf(loop).map(([x, y]) => Math.round(Math.hypot(x - 1000, y - 1000) / 10))),
    );
    expect(radii).toEqual([new Set([81]), new Set([39])]);
  });
});
