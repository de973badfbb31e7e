import { execFileSync } from "node:child_process";
import { afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { openInlet, openOutlet, resolveStreams } from "../../lib/lsl";
import { lslNamespace } from "./namespace";

const library = "/no/such/liblsl.so";
const coded = (code, text) => ({ code, message: expect.stringContaining(text) });

describe("without liblsl", () => {
  afterEach(() => {
    vi.unstubAllEnvs();
    vi.doUnmock("koffi");
  });

  it("says how to get the library", async () => {
    vi.stubEnv("LSL_LIB", "");
    await expect(resolveStreams()).rejects.toMatchObject(coded("EXG_UNSUPPORTED", "LSL_LIB"));
    await expect(openInlet({ library })).rejects.toMatchObject(coded("EXG_UNSUPPORTED", library));
  });

  it("says how to get koffi", async () => {
    vi.doMock("koffi", () => Promise.reject(new Error("absent")));
    vi.resetModules();
    const fresh = await import("../../lib/lsl");
    await expect(fresh.openInlet({ library })).rejects.toMatchObject(
      coded("EXG_UNSUPPORTED", "install koffi"),
    );
  });

  it("refuses bad options", async () => {
    await expect(openInlet({ library, timeout: -1 })).rejects.toMatchObject(
      coded("EXG_INVALID_ARGUMENT", "timeout"),
    );
    const outlet = openOutlet({ library, name: "x", sfreq: 1, chNames: ["a"], units: [] });
    await expect(outlet).rejects.toMatchObject(coded("EXG_INVALID_ARGUMENT", "units"));
  });
});

const namespace = lslNamespace();
const isSkipped = typeof namespace === "string";

describe.skipIf(isSkipped)(`against pylsl${isSkipped ? ` (skipped: ${namespace})` : ""}`, () => {
  let seen: Record<string, ReturnType<typeof JSON.parse>>;
  const pairs = (from, length) => Array.from({ length }, (_, i) => [from + i, 0 - (from + i)]).flat();

  beforeAll(() => {
    const command = namespace.wrap(
      process.execPath,
      "--import",
      "tsx",
      "tests/lsl/scenarios.ts",
      namespace.python,
    );
    seen = JSON.parse(execFileSync(...command, { encoding: "utf8", stdio: "pipe", timeout: 40_000 }));
  });

  it("reads labels, types and units", () => {
    expect(seen.named.info).toMatchObject({
      name: "named",
      sfreq: 100,
      chNames: ["Fz", "<C&z>"],
      chTypes: ["eeg", "eeg"],
      units: ["microvolts", "microvolts"],
      voltsPerUnit: 1e-6,
    });
  });

  it.each(["named", "nameless"])(
    "reads every sample of a %s source across a restart, which it marks",
    (name) => {
      expect(seen[name]).toMatchObject({ values: pairs(0, 100), resets: [50], dropped: 0 });
      for (const [i, stamp] of seen[name].stamps.entries()) expect(stamp).toBeCloseTo(1000 + i / 100, 1);
    },
  );

  it("refuses a source that comes back at another rate", () => {
    expect(seen.changed).toEqual(coded("EXG_FORMAT", "sfreq was 100 and is 200"));
  });

  it("keeps the newest samples for a slow consumer, unrounded, and counts the rest", () => {
    const { dropped, values, resets } = seen.slow;
    expect(dropped).toBeGreaterThanOrEqual(900);
    expect(values).toEqual(pairs(2 ** 30 + dropped, 1000 - dropped));
    expect(resets).toEqual([2 ** 30 + dropped]);
  });

  it("reads markers as annotations", () => {
    expect(seen.markers.annotations).toEqual([
      { onset: expect.closeTo(1001.5, 1), duration: 0, description: "left" },
      { onset: expect.closeTo(1002.5, 1), duration: 0, description: "<b>größer</b>" },
    ]);
  });

  it("lists streams", () => {
    expect(seen.markers.listed).toMatchObject([
      { name: "cues", sourceId: "cues", sfreq: 0, format: "string" },
    ]);
  });

  it("ends a waiting loop on an abort", () => {
    expect(seen.markers.aborted.code).toBe("ABORT_ERR");
  });

  it("explains a stream that is absent, ambiguous or irregular", () => {
    expect(seen.absent).toEqual(coded("EXG_IO", "it's absent"));
    expect(seen.markers.several).toEqual(coded("EXG_INVALID_ARGUMENT", "several streams"));
    expect(seen.markers.irregular).toEqual(coded("EXG_INVALID_ARGUMENT", "openMarkers"));
  });

  it("publishes chunks of every type and layout, up to the close", () => {
    expect(seen.publish.seen).toEqual({
      labels: ["a<", "b"],
      units: ["volts", "volts"],
      sfreq: 4,
      samples: Array.from({ length: 6 }, (_, t) => [2 * t + 1, 2 * t + 2]),
      stamps: [expect.closeTo(0, 12), 8, 9, 9.25, 10, 10.25],
    });
    expect(seen.publish.late).toEqual(coded("EXG_INVALID_ARGUMENT", "closed"));
  });
});
