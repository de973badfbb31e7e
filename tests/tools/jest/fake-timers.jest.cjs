// Faked before the package loads, as `fakeTimers: { enableGlobally: true }` does.
jest.useFakeTimers();
const exg = require("exg-native");

const long = () => ({
  data: Float32Array.from({ length: 400_000 }, (_, t) => Math.sin(t)),
  shape: [2, 200_000],
  sfreq: 250,
  chNames: ["C3", "C4"],
});

test("calls finish, together and in turn, though no timer is advanced", async () => {
  const progress = [];
  await exg.filter(long(), { lFreq: 1, onProgress: (fraction) => progress.push(fraction) });
  expect(progress.at(-1)).toBe(1);
  const [a, b] = await Promise.all([exg.preprocess("raw.fif"), exg.preprocess("raw.fif")]);
  expect(a.shape[2]).toBe(5 * 256);
  expect(b.shape).toEqual(a.shape);
  expect(jest.getTimerCount()).toBe(0);
});

test("the worker for MAT 7.3 is not timed out by the fake clock", async () => {
  const clock = require("node:timers").setInterval(() => jest.advanceTimersByTime(3_600_000), 5);
  try {
    expect((await (await exg.openRaw("mat73.set")).read()).shape[1]).toBe(200);
  } finally {
    require("node:timers").clearInterval(clock);
  }
});

test("files are written and read back", async () => {
  const epochs = await exg
    .preprocessToFile("raw.fif", "fake-timers.safetensors")
    .then(() => exg.readBatch("fake-timers.safetensors"));
  expect(epochs.shape[2]).toBe(5 * 256);
});

test("calls go on working once the timers are real again", async () => {
  await exg.zscore(long());
  jest.clearAllTimers();
  jest.useRealTimers();
  expect((await exg.zscore(long())).shape).toEqual([2, 200_000]);
});
