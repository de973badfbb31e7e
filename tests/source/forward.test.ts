import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  gridSourceSpace,
  icoNVertices,
  icoSourceSpace,
  makeForward,
  makeSphereForward,
  sphereModel,
} from "../../lib/source";
import { standardMontage } from "../../lib/steps";
import { expectRejection, expectSameBits } from "../support/compare";
import { loadTensors } from "../support/vectors";

const { tensor, metadata } = loadTensors(
  join(import.meta.dirname, "../../vectors/data/forward/expected.safetensors"),
);
const { center, shells } = JSON.parse(metadata.notes);
const electrodes = tensor("electrodes");
const points = (...values) => ({ data: Float64Array.from(values), shape: [values.length / 3, 3] });
const rows = ({ data }) =>
  Array.from({ length: data.length / 3 }, (_, i) => [...data.subarray(3 * i, 3 * i + 3)]);
const free = (name, positions) => {
  const [radii, conductivities] = shells[name];
  const sphere = sphereModel({ radii, conductivities, center });
  return makeSphereForward(electrodes, { positions }, { sphere, orientation: "free", reference: "none" });
};

/** The largest relative error of any source's three columns. */
function worstError(actual, expected) {
  expect(actual.shape).toEqual(expected.shape);
  const sums = Array.from({ length: expected.shape[1] / 3 }, () => [0, 0]);
  expected.data.forEach((value, i) => {
    const sum = sums[Math.floor(i / 3) % sums.length];
    sum[0] += (actual.data[i] - value) ** 2;
    sum[1] += value ** 2;
  });
  return Math.max(...sums.map(([error, size]) => Math.sqrt(error / size)));
}

describe("source spaces", () => {
  it.each([0, 1, 3])("spreads level %i evenly over the sphere, with outward normals", (level) => {
    const { positions, normals } = icoSourceSpace(level, { radius: 0.05, center });
    expect(positions.shape).toEqual([10 * 4 ** level + 2, 3]);
    expect(icoNVertices(level)).toBe(positions.shape[0]);
    for (const [i, value] of positions.data.entries())
      expect(value).toBeCloseTo(center[i % 3] + 0.05 * normals.data[i], 14);
    const all = rows(normals);
    const edge = Math.atan(2) / 2 ** level;
    for (const a of all) {
      expect(Math.hypot(...a)).toBeCloseTo(1, 14);
      const nearest = Math.acos(
        Math.max(...all.map((b) => (a === b ? -1 : a[0] * b[0] + a[1] * b[1] + a[2] * b[2]))),
      );
      expect(nearest / edge).toBeGreaterThan(0.999);
      expect(nearest / edge).toBeLessThan(1.2);
    }
  });

  it("fills a ball with lattice points, its surface and its centre included", () => {
    // The number of lattice points within radius n: OEIS A000605.
    for (const [n, count] of [7, 33, 123, 257, 515, 925].entries())
      expect(gridSourceSpace(0.01, { radius: (n + 1) / 100 }).positions.shape).toEqual([count, 3]);
    const { positions, normals } = gridSourceSpace(0.02);
    for (const normal of rows(normals)) expect(Math.hypot(...normal)).toBeCloseTo(1, 14);
    expect(rows(positions)[0]).toEqual([-0.06, 0, 0.04]);
    expect(rows(normals)[0]).toEqual([-1, 0, 0]);
  });

  it("refuses what is too large or malformed", () => {
    for (const make of [() => icoSourceSpace(20), () => icoSourceSpace(1000), () => gridSourceSpace(1e-9)])
      expect(make).toThrow(expect.objectContaining({ code: "EXG_LIMIT" }));
    expect(() => icoSourceSpace(1.5)).toThrow(/level must be a whole number/);
    expect(() => gridSourceSpace(0.01, { center: [0, 0] })).toThrow(/center must be/);
    expect(() => sphereModel({ radii: [0.09] })).toThrow(/1 radii and 3 conductivities/);
    expect(() => sphereModel({ radii: [0.09, 0.08, 0.1] })).toThrow(/must grow/);
  });
});

describe("makeSphereForward", () => {
  it.each(Object.keys(shells))(
    "equals the exact series from the centre to the inner shell: %s",
    async (name) => {
      const { gain } = await free(name, tensor(`${name}.positions`));
      expect(worstError(gain, tensor(`${name}.gain`))).toBeLessThan(1e-8);
    },
  );

  it("agrees with MNE-Python as far as its approximation goes", async () => {
    const { gain } = await free("four", points(...tensor("four.positions").data.subarray(3, 12)));
    expect(worstError(gain, tensor("mne.gain"))).toBeLessThan(1e-2);
  });

  it("gives by default the free gain along the normals, less its mean", async () => {
    const property = fc.asyncProperty(
      fc.integer({ min: 2, max: 14 }),
      fc.integer({ min: 1, max: 66 }),
      async (count, mm) => {
        const some = points(...electrodes.data.subarray(0, 3 * count));
        const space = icoSourceSpace(0, { radius: mm / 1000 });
        const fixed = await makeSphereForward(some, space);
        const { gain } = await makeSphereForward(some, space, { orientation: "free", reference: "none" });
        for (const [s, normal] of rows(space.normals).entries()) {
          const column = rows(some).map((_, c) =>
            normal.reduce((sum, n, k) => sum + n * gain.data[36 * c + 3 * s + k], 0),
          );
          const mean = column.reduce((a, b) => a + b) / count;
          for (const [c, value] of column.entries())
            expect(fixed.gain.data[12 * c + s]).toBeCloseTo(value - mean, 9);
        }
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 20 });
  });

  it("takes a montage and the default spaces, with the same bits on any number of threads", async () => {
    const montage = standardMontage("10-20");
    for (const space of [icoSourceSpace(3), gridSourceSpace(0.01)]) {
      const forward = await makeSphereForward(montage, space);
      expect(forward).toMatchObject({ chNames: montage.chNames, warnings: [] });
      expectSameBits(
        forward.gain.data,
        (await makeSphereForward(montage.chPos, space, { threads: 1 })).gain.data,
      );
    }
  });

  const placed = { chNames: ["a", "b", "c"], chPos: points(0.08, 0, 0.04, 0, 0, 0, 0, 0.08, 0.04) };
  const space = icoSourceSpace(0);

  it("keeps EEG channels only", async () => {
    const forward = await makeSphereForward({ ...placed, chTypes: ["eeg", "stim", "eeg"] }, space);
    expect(forward).toMatchObject({ chNames: ["a", "c"], gain: { shape: [2, 12] } });
  });

  it("warns of positions in millimetres", async () => {
    const { warnings } = await makeSphereForward(points(80, 0, 40, 0, 80, 40), space);
    expect(warnings).toMatchObject([{ code: "ELECTRODES_OFF_SCALP" }]);
  });

  it("says what is wrong with electrodes and sources", async () => {
    const refuses = (a, b, pattern) =>
      expectRejection(makeSphereForward(a, b), "EXG_INVALID_ARGUMENT", pattern);
    await refuses(placed, space, /"b" have no position/);
    await refuses({ ...points(1, 2, 3), sfreq: 100 }, space, /no positions/);
    await refuses(points(0, 0, 0.04), space, /centre/);
    await refuses(
      electrodes,
      icoSourceSpace(1, { radius: 0.067 }),
      /42 of 42 sources lie on or outside the inner shell/,
    );
    await refuses(electrodes, { positions: space.positions }, /need normals/);
    await refuses(null, space, /electrodes/);
    await refuses(electrodes, undefined, /positions/);
  });
});

describe("makeForward", () => {
  it("widens the gain, scales the normals and checks both", () => {
    const gain = { data: Float32Array.of(1, 2, 3, 4, 5, 6), shape: [2, 3] };
    const forward = makeForward(gain, { orientation: "free", normals: points(0, 2, 0) });
    expect(forward.gain.data).toEqual(Float64Array.of(1, 2, 3, 4, 5, 6));
    expect(forward.normals).toEqual(points(0, 1, 0));
    expect(() => makeForward(gain, { normals: points(0, 2, 0) })).toThrow(/must be \[3, 3\]/);
    expect(() => makeForward(points(1, Number.NaN, 3))).toThrow(/NaN at row 0, column 1/);
  });
});
