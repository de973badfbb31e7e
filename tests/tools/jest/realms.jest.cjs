// Under Jest, whatever Node's own modules make belongs to another realm than the test and the package.
const { readFileSync } = require("node:fs");
const { pathToFileURL } = require("node:url");
const { deserialize, serialize } = require("node:v8");
const { runInNewContext } = require("node:vm");
const exg = require("exg-native");

const foreign = (value) => deserialize(serialize(value));
const bytesOf = ({ data }) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);
const expectSame = (a, b) => expect(bytesOf(a).equals(bytesOf(b))).toBe(true);

const TIMES = 2000;
const rec = {
  data: Float64Array.from({ length: 3 * TIMES }, (_, i) => {
    const [c, t] = [Math.floor(i / TIMES), i % TIMES];
    return 1e-5 * (Math.sin(t / 7) * (c + 1) + ((t % 31) / 31) * (3 - c) ** 2 + (t % 53 < 9 ? c % 2 : 0));
  }),
  shape: [3, TIMES],
  sfreq: 100,
  chNames: ["C3", "Cz", "C4"],
  annotations: [
    { onset: 1, duration: 0, description: "left" },
    { onset: 2, duration: 0, description: "right" },
  ],
};

/** Runs `body` while a global class is another, as under jsdom. */
async function withOtherClass(name, body) {
  const own = globalThis[name];
  globalThis[name] = class extends own {};
  try {
    return await body();
  } finally {
    globalThis[name] = own;
  }
}

test("the values of these tests are foreign", () => {
  expect(foreign(rec).data).not.toBeInstanceOf(Float64Array);
  expect(foreign(rec)).not.toBeInstanceOf(Object);
});

test.each([
  ["v8.deserialize", foreign],
  ["structuredClone", structuredClone],
])("applyIca takes a model and a recording from %s", async (_, copy) => {
  const ica = await exg.fitIca(rec, { nComponents: 2 });
  expectSame(
    await exg.applyIca(copy(ica), copy(rec), copy({ exclude: [0] })),
    await exg.applyIca(ica, rec, { exclude: [0] }),
  );
  expectSame(await exg.getIcaSources(copy(ica), rec), await exg.getIcaSources(ica, rec));
});

test("null in foreign options stands for the default", async () => {
  expectSame(
    await exg.filter(rec, foreign({ lFreq: 1, threads: null })),
    await exg.filter(rec, { lFreq: 1 }),
  );
});

test("a foreign regular expression picks annotations", () => {
  const { eventId } = exg.eventsFromAnnotations(rec, { regexp: runInNewContext("/^le/") });
  expect(Object.keys(eventId)).toEqual(["left"]);
});

test("foreign maps of names, bytes and chunks are taken", async () => {
  expect((await exg.renameChannels(rec, foreign({ C3: "F3" }))).chNames[0]).toBe("F3");
  expectSame(await exg.preprocess(readFileSync("raw.fif")), await exg.preprocess("raw.fif"));
  const chunk = { data: rec.data, shape: [3, TIMES], layout: "planar", sfreq: 100 };
  expectSame(new exg.StreamReference().process(foreign(chunk)), new exg.StreamReference().process(chunk));
});

test("a URL of another class names a file, which is never overwritten by its own result", async () => {
  const url = pathToFileURL("raw.fif");
  await withOtherClass("URL", async () => {
    expect((await (await exg.openRaw(url)).read()).sfreq).toBeGreaterThan(0);
    expectSame(await exg.preprocess(url), await exg.preprocess("raw.fif"));
    await expect(exg.preprocessToFile(url, "raw.fif")).rejects.toMatchObject({
      code: "EXG_INVALID_ARGUMENT",
    });
  });
});

test("an AbortSignal of another class aborts", async () => {
  const signal = AbortSignal.abort();
  await withOtherClass("AbortSignal", () =>
    expect(exg.zscore(rec, { signal })).rejects.toMatchObject({ name: "AbortError" }),
  );
});

test("a failure of Node's own becomes a coded error", async () => {
  await expect(exg.openRaw("absent.fif")).rejects.toMatchObject({ code: "EXG_IO" });
});
