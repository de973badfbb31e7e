import { describe, expect, it } from "vitest";
import {
  epoch,
  filter,
  findEvents,
  notchFilter,
  openRaw,
  pickChannels,
  psd,
  sphereModel,
  tfrMorlet,
} from "../../lib";

const data = Float64Array.from({ length: 4000 }, (_, i) => Math.sin(i * i));
const recording = { data, shape: [2, 2000], sfreq: 250 };

describe("lists", () => {
  it("takes typed arrays where it takes arrays of numbers", async () => {
    expect(await notchFilter(recording, Float64Array.of(50, 100))).toEqual(
      await notchFilter(recording, [50, 100]),
    );
    expect((await pickChannels(recording, Int32Array.of(1))).chNames).toEqual(["1"]);
  });

  it("takes a spectrum's frequencies for a wavelet transform", async () => {
    const { freqs } = await psd(recording, { fmin: 20, fmax: 21, nFft: 250 });
    const power = await tfrMorlet(await epoch(recording, { duration: 4 }), { freqs });
    expect([...power.freqs]).toEqual([20, 21]);
  });

  it("refuses something else with a code, and doesn't freeze it", async () => {
    const center = { x: 0 };
    await expect(async () => sphereModel({ center })).rejects.toMatchObject({ code: "EXG_INVALID_ARGUMENT" });
    expect(Object.isFrozen(center)).toBe(false);
  });
});

describe("null", () => {
  it("stands for an option left out, as MNE's None does", async () => {
    expect(await filter(recording, { lFreq: 5, picks: null })).toEqual(await filter(recording, { lFreq: 5 }));
  });

  it("is refused for an option that has a default value, or is unknown", async () => {
    await expect(epoch(recording, { duration: null })).rejects.toThrow(/duration must be a positive number/);
    await expect(epoch(recording, { durration: null })).rejects.toThrow(/unknown option "durration"/);
  });
});

it("tells the caller of a call on samples to read an open file first", async () => {
  await expect(findEvents(await openRaw("examples/sample_raw.fif"))).rejects.toThrow(/await raw\.read\(\)/);
});
