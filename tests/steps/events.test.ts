import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { epochEvents, eventsFromAnnotations, findEvents, openRaw, readEvents, runPipeline } from "../../lib";
import { expectRejection } from "../support/compare";
import { corpusPath, hasCorpus } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const path = (name) => join(import.meta.dirname, "../../vectors/data/events", name);
const { triggers, annotations } = JSON.parse(readFileSync(path("expected.json"), "utf8"));
const pairs = ({ events }) => events.map(({ sample, id }) => [sample, id]);
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const stim = (...rows) => ({
  data: Float32Array.from(rows.flat()),
  shape: [rows.length, rows[0].length],
  sfreq: 100,
  chTypes: rows.map(() => "stim"),
});

describe("findEvents", () => {
  it.each(triggers.cases)("finds what MNE-Python does with %j", async (options, expected) => {
    expect(pairs(await findEvents(stim(triggers.stim), { shortestEvent: 1, ...options }))).toEqual(expected);
  });

  it("joins several channels, and counts a shared trigger once", async () => {
    const found = await findEvents(stim([0, 1, 0, 0, 2, 0], [0, 0, 3, 0, 2, 0]));
    expect(pairs(found)).toEqual([
      [1, 1],
      [2, 3],
      [4, 2],
    ]);
    expect(found.eventId).toEqual({ 1: 1, 2: 2, 3: 3 });
    expect(codes(found)).toEqual(["DUPLICATE_EVENTS"]);
  });

  it("says what to do about glitches, NaN and a missing channel", async () => {
    await expectRejection(findEvents(stim([0, 1, 3, 3, 0])), "EXG_INVALID_ARGUMENT", /minDuration/);
    await expectRejection(findEvents(stim([0, Number.NaN])), "EXG_NON_FINITE", /sample 1/);
    const marked = {
      ...stim([0]),
      chTypes: ["eeg"],
      annotations: [{ onset: 0, duration: 0, description: "a" }],
    };
    await expectRejection(findEvents(marked), "EXG_INVALID_ARGUMENT", /eventsFromAnnotations/);
  });

  it.skipIf(!hasCorpus)("counts from the first sample of a real recording", async () => {
    const raw = await openRaw(corpusPath("edf/Newtest17-256.bdf"));
    const found = await findEvents(await raw.read());
    expect([found.events.length, ...pairs(found)[0]]).toEqual([40, 414, 255]);
  });
});

describe("eventsFromAnnotations", () => {
  it.each(annotations)("gives what MNE-Python does with %j", (options, marks, expected, eventId) => {
    for (const source of [{ sfreq: 100 }, { info: { sfreq: 100 } }]) {
      const found = eventsFromAnnotations({ ...source, annotations: marks }, options);
      expect([pairs(found), found.eventId]).toEqual([expected, eventId]);
    }
  });

  it("keeps a description such as __proto__ as a plain name", () => {
    const { eventId } = eventsFromAnnotations({
      sfreq: 1,
      annotations: [{ onset: 1, duration: 0, description: "__proto__" }],
    });
    expect(Object.entries(eventId)).toEqual([["__proto__", 1]]);
  });
});

describe("readEvents", () => {
  const stored = [
    [1300, 2],
    [1450, 32],
    [70000, 1],
  ];

  it.each(["made-eve.fif", "made.eve"])("reads MNE's %s, less firstSamp", async (name) => {
    const asStored = await readEvents(path(name));
    expect([pairs(asStored), codes(asStored)]).toEqual([stored, ["FIRST_SAMP_ASSUMED"]]);
    const moved = await readEvents(readFileSync(path(name)), { firstSamp: 1234 });
    expect([pairs(moved), codes(moved)]).toEqual([stored.map(([sample, id]) => [sample - 1234, id]), []]);
  });

  it("reads the old four columns, with comments, from a Windows editor", async () => {
    const text = "\ufeff# mine\r\n1300 2.1 0 2\r\n\r\n1450\t2.4\t2\t32 # second\r\n7e4 99 0 1";
    expect(pairs(await readEvents(Buffer.from(text, "utf16le")))).toEqual(stored);
  });

  it("names the line that is no event", () =>
    expectRejection(readEvents(Buffer.from("1 0 2\n5 zero 2\n")), "EXG_FORMAT", /line 2/));

  it.skipIf(!hasCorpus)("reads the same 31 events from the corpus's three files", async () => {
    const names = ["test-eve.fif", "test-eve.eve", "test-eve-old-style.eve"];
    const [first, ...others] = await Promise.all(
      names.map(async (name) => pairs(await readEvents(corpusPath(`events/${name}`)))),
    );
    expect([first.length, first[0]]).toEqual([31, [27977, 2]]);
    expect(others).toEqual([first, first]);
  });
});

describe("epochEvents", () => {
  const events = Array.from({ length: 24 }, (_, k) => ({ sample: 10 + 131 * k, id: 1 + (k % 3) }));
  const rec = makeRecording({ channels: 2, samples: 1000, sfreq: 100, types: ["eeg", "stim"] });
  itMatchesVectors("epoch_events", (input, options) => epochEvents(input, events, options));

  it("picks events by the names that came with them", async () => {
    const result = await epochEvents(rec, { events, eventId: { left: 1, right: 2 } }, { eventId: "right" });
    expect([[...result.onsets], result.eventId]).toEqual([[1.41, 5.34, 9.27], { right: 2 }]);
  });

  it("runs in a pipeline, on the triggers that it finds", async () => {
    const result = await runPipeline(rec, [{ step: "epochEvents", events: "stim", eventId: 2 }]);
    expect([...result.onsets]).toEqual([1.08, 6.13]);
  });

  it("warns when nothing is left", async () => {
    const result = await epochEvents(rec, [{ sample: 5000, id: 1 }]);
    expect([result.shape, result.dropLog, codes(result)]).toEqual([
      [0, 2, 71],
      [["TOO_SHORT"]],
      ["NO_EPOCHS", "MOST_REJECTED"],
    ]);
  });

  it.each([
    [{ tmin: 0 }, /one sample/],
    [{ eventId: 9 }, /no event has the id 9/],
    [{ reject: { egg: 1 } }, /Did you mean "e[ecmo]g"/],
    [{ baseline: [-1, 0] }, /within the epoch/],
  ])("refuses %j", (options, cause) =>
    expectRejection(epochEvents(rec, events, options), "EXG_INVALID_ARGUMENT", cause),
  );

  it("refuses two events at one sample, or keeps the first", async () => {
    const twins = [
      { sample: 300, id: 2 },
      { sample: 300, id: 1 },
    ];
    await expectRejection(epochEvents(rec, twins), "EXG_INVALID_ARGUMENT", /eventRepeated/);
    expect((await epochEvents(rec, twins, { eventRepeated: "drop" })).dropLog).toEqual([
      [],
      ["DROP DUPLICATE"],
    ]);
  });
});

it("judges up to the sample before rejectTmax, as MNE does", async () => {
  const data = new Float64Array(100);
  data[23] = data[62] = 1;
  const events = [20, 60].map((sample) => ({ sample, id: 1 }));
  const options = { reject: { eeg: 0.5 }, rejectTmax: 0.3 };
  const { dropLog } = await epochEvents({ data, shape: [1, 100], sfreq: 10 }, events, options);
  expect(dropLog).toEqual([[], ["0"]]);
});
