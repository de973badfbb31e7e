import { execFile } from "node:child_process";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it, vi } from "vitest";
import { filter } from "../../lib";
import { addon } from "../../lib/native/addon";
import { buildEdf } from "../support/edf-writer";
import { countingRows, tempFile } from "../support/files";

const REFUSED = "EXG_INVALID_ARGUMENT";
const hasTransfer = "transfer" in ArrayBuffer.prototype;
const reallocates = /^2[123]\./.test(process.versions.node);
const METHODS = ["shorter", "longer", "fixed", "twice"];
const OTHER_WAYS = ["clone", "post", "reader", "grow"];

async function outcomesOf(cases, more = {}) {
  const signals = countingRows(8, 256 * 200).map((samples, c) => ({ label: `E${c}`, samples }));
  const edf = tempFile("a.edf", buildEdf({ signals, records: 200 }));
  const args = [resolve("tests/core/programs/take-buffer.cjs"), resolve("dist/index.js"), edf, ...cases];
  // With this threshold glibc unmaps a freed buffer, so that a job which still reads it crashes.
  const env = { ...process.env, MALLOC_MMAP_THRESHOLD_: "131072", ...more };
  const { stdout } = await promisify(execFile)(process.execPath, ["--expose-gc", ...args], { env });
  return JSON.parse(stdout);
}

async function expectOutcomes(role, ways, result) {
  const cases = ways.map((way) => `${role}:${way}`);
  const expected = cases.map((name) => [name, { isTaken: true, result, added: [] }]);
  expect(await outcomesOf(cases)).toEqual(Object.fromEntries(expected));
}

describe.skipIf(process.platform === "win32")("a buffer taken away in mid-call", () => {
  it.runIf(hasTransfer)("by its own methods leaves an input's numbers right", () =>
    expectOutcomes("input", METHODS, "right"),
  );

  it("in any other way leaves them right, or rejects where V8 may have freed them", () =>
    expectOutcomes("input", OTHER_WAYS, reallocates ? REFUSED : "right"));

  it("rejects a call whose input is gone before its job starts", () =>
    expectOutcomes("early", [...(hasTransfer ? METHODS : []), ...OTHER_WAYS], REFUSED));

  it("rejects the read of a file's bytes that are gone before its job starts", () =>
    expectOutcomes("bytes", [...(hasTransfer ? METHODS : []), ...OTHER_WAYS], "EXG_IO"));

  it.each(["inPlace", "out"])("rejects the call whose result it was to hold: %s", (role) =>
    expectOutcomes(role, [...(hasTransfer ? METHODS : []), ...OTHER_WAYS], REFUSED),
  );
});

describe("a host without the pin", () => {
  it("keeps an input from being transferred, and rejects if WebAssembly's memory grows", async () => {
    const kept = [...(hasTransfer ? METHODS : []), "clone", "post"].map((way) => `input:${way}`);
    expect(await outcomesOf([...kept, "input:grow"], { WITHOUT_PIN: "1" })).toMatchObject({
      ...Object.fromEntries(kept.map((name) => [name, { result: "right", added: [] }])),
      "input:clone": { isTaken: false, result: "right" },
      "input:grow": { isTaken: true, result: REFUSED },
    });
  });

  it("marks the caller's buffers, and no fresh result", async () => {
    vi.resetModules();
    vi.doMock("../../lib/native/addon", async (original) => ({
      ...(await original()),
      addon: () => ({ pinsBuffers: false }),
    }));
    const { BufferGuard } = await import("../../lib/native/guard");
    const { allocate, isSamples } = await import("../../lib/model/samples");
    vi.doUnmock("../../lib/native/addon");
    const [input, fresh, reused] = [0, 1, 2].map(() => allocate("float64", 100));
    expect(isSamples(reused)).toBe(true);
    for (const out of [fresh, reused]) expect(new BufferGuard({ input, out }).end()).toBeUndefined();
    const isTransferable = ({ buffer }) => {
      try {
        structuredClone(buffer, { transfer: [buffer] });
      } catch {
        // Node 20 copies a marked buffer, and later ones throw.
      }
      return buffer.byteLength === 0;
    };
    expect([input, fresh, reused].map(isTransferable)).toEqual([false, true, false]);
  });
});

it.runIf(process.platform !== "win32")("Node's buffers are pinned", () =>
  expect(addon().pinsBuffers).toBe(true),
);

it("calls go on while the global timers are fake, and after", async () => {
  const names = ["setImmediate", "setInterval", "clearInterval", "setTimeout"];
  const run = () =>
    filter(
      { data: new Float64Array(200_000), shape: [2, 100_000], sfreq: 250 },
      { lFreq: 1, onProgress() {} },
    );
  const fakes = names.map((name) => vi.spyOn(globalThis, name).mockImplementation(() => undefined));
  try {
    for (let i = 0; i < 5; i++) await run();
    expect(fakes[0]).not.toHaveBeenCalled();
  } finally {
    for (const fake of fakes) fake.mockRestore();
  }
  expect((await run()).shape).toEqual([2, 100_000]);
});
