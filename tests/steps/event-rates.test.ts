import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  epochEvents,
  eventsFromAnnotations,
  findEvents,
  openRaw,
  pipelineBatches,
  resample,
  runPipeline,
} from "../../lib";
import { buildEdf, tal } from "../support/edf-writer";

const flat = (sfreq, seconds, more = {}) => ({
  data: new Float64Array(sfreq * seconds),
  shape: [1, sfreq * seconds],
  sfreq,
  ...more,
});
const at = (onset, description = "a") => ({ onset, duration: 0, description });
const samples = ({ events }) => events.map(({ sample }) => sample);
const window = { tmin: 0, tmax: 0.1, baseline: null };

describe("events know their rate", () => {
  const lists = tal(0) + tal(0, ["W"], 30.25) + tal(30.25, ["N1"], 30) + tal(60.25, ["N2"], 30);
  const hypnogram = buildEdf({ signals: [], records: 1, duration: 0, annotations: [[lists]] });

  it("a hypnogram's stages land at their true times, also through a pipeline's JSON", async () => {
    const events = eventsFromAnnotations(await openRaw(hypnogram));
    const epochs = await epochEvents(flat(100, 90), events, window);
    expect([...epochs.onsets]).toEqual([0, 30.25, 60.25]);
    expect(epochs.warnings).toEqual([]);
    const steps = JSON.parse(JSON.stringify([{ step: "epochEvents", events, ...window }]));
    expect(samples(await runPipeline(flat(100, 90), steps))).toEqual([0, 3025, 6025]);
    const some = { ...events, events: events.events.slice(1) };
    expect(samples(await epochEvents(flat(100, 90), some, window))).toEqual([3025, 6025]);
  });

  it("triggers found before resampling keep their times", async () => {
    const rec = flat(1000, 4, { chTypes: ["stim"] });
    rec.data.fill(7, 1000, 1020).fill(7, 2403, 2420);
    const events = await findEvents(rec);
    const slow = await resample(rec, 250);
    expect(samples(await epochEvents(slow, events, window))).toEqual([250, 601]);
    const edit = (move) => ({
      ...events,
      events: events.events.map((e) => ({ ...e, sample: move(e.sample) })),
    });
    const converted = await epochEvents(
      slow,
      edit((sample) => Math.floor(sample / 4)),
      window,
    );
    expect([samples(converted), converted.warnings]).toEqual([[250, 600], []]);
    const delayed = await epochEvents(
      slow,
      edit((sample) => sample + 40),
      window,
    );
    expect([samples(delayed), delayed.warnings[0].code]).toEqual([[260, 611], "EVENTS_MOVED"]);
  });

  it("an epoch lies within half a sample of its annotation, whatever the two rates", async () => {
    const rate = fc.integer({ min: 10, max: 600 });
    const property = fc.asyncProperty(rate, rate, fc.integer({ min: 0, max: 3000 }), async (from, to, ms) => {
      const events = eventsFromAnnotations({ sfreq: from, annotations: [at(ms / 1000)] });
      const [sample] = samples(await epochEvents(flat(to, 4), events, window));
      expect(Math.abs(sample - (ms / 1000) * to)).toBeLessThan(0.5001);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("an onset between two samples goes where MNE-Python 1.13 puts it", async () => {
    const annotations = [1025, 1539, 2053, 2567].map((sample) => at(sample / 512));
    const rec = flat(512, 6, { annotations });
    const slow = await resample(rec, 256);
    expect(samples(eventsFromAnnotations(slow))).toEqual([512, 769, 1027, 1284]);
    expect(samples(await epochEvents(slow, eventsFromAnnotations(rec), window))).toEqual([
      512, 769, 1027, 1284,
    ]);
  });
});

describe("many annotations", () => {
  it("each of 20,000 texts keeps its id in every batch", async () => {
    const annotations = Array.from({ length: 20_000 }, (_, i) =>
      at(i / 10, `t${String(i).padStart(5, "0")}`),
    );
    const steps = [{ step: "epochEvents", events: "annotations", ...window }];
    let seen = 0;
    for await (const { events, eventId } of pipelineBatches(flat(10, 2001, { annotations }), steps)) {
      expect(events[0].id).toBe(seen + 1);
      expect(eventId.t19999).toBe(20_000);
      seen += events.length;
    }
    expect(seen).toBe(20_000);
  });

  it("chunks have the annotations that a read of the same window has", async () => {
    const spans = [
      [-1, 3],
      [0.5, 0],
      [1, 0],
      [1, 1],
      [1.5, 4],
      [4, 0],
      [6, 0],
    ];
    const lists = tal(0) + spans.map(([onset, duration], i) => tal(onset, [`a${i}`], duration)).join("");
    const signals = [{ label: "Cz", samples: new Int16Array(60) }];
    const raw = await openRaw(buildEdf({ signals, records: 1, duration: 6, annotations: [[lists]] }));
    let start = 0;
    for await (const { annotations } of raw.chunks({ duration: 1 })) {
      expect(annotations).toEqual((await raw.read({ start, stop: start + 10 })).annotations);
      start += 10;
    }
    expect(start).toBe(60);
  });
});
