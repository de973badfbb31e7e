const ENTRIES = ["exg-native", "exg-native/dsp", "exg-native/fiff", "exg-native/queue", "exg-native/lsl"];
for (const entry of ENTRIES) jest.mock(entry);

test.each(ENTRIES)("jest.mock replaces every function of %s", (entry) => {
  const [actual, mocked] = [jest.requireActual(entry), require(entry)];
  const names = Object.keys(actual).filter((name) => typeof actual[name] === "function");
  expect(names.length).toBeGreaterThan(0);
  expect(names.filter((name) => !jest.isMockFunction(mocked[name]))).toEqual([]);
});

test("a mocked call gives what the test says, and a mocked class has its methods", async () => {
  const { preprocess, StreamFilter } = require("exg-native");
  preprocess.mockResolvedValue("epochs");
  expect(await preprocess("absent.fif")).toBe("epochs");
  expect(jest.isMockFunction(new StreamFilter().process)).toBe(true);
});

test("jest.spyOn replaces one export", () => {
  const exg = jest.requireActual("exg-native");
  const spy = jest.spyOn(exg, "fitIca").mockReturnValue("model");
  expect(exg.fitIca()).toBe("model");
  spy.mockRestore();
});

test("the addon loads again after jest.resetModules", () => {
  const before = jest.requireActual("exg-native").runtime();
  jest.resetModules();
  expect(jest.requireActual("exg-native").runtime()).toEqual(before);
});
