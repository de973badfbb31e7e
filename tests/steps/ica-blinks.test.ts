import { describe, expect, it } from "vitest";
import { epoch, fitPipeline, ica, standardMontage } from "../../lib";
import { uniform } from "../support/signals";

const [SFREQ, TIMES] = [100, 6000];
const EIGHT = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"];
const blinkAt = (t) => Math.exp(-((((t % 370) - 200) / 9) ** 2));
const power = (a, b) => a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0);

/** A source under each electrode but the first, and blinks that fade with the distance from the eyes. */
function head(chNames, size) {
  const montage = standardMontage("10-05");
  const places = chNames.map((name) => {
    const at = 3 * montage.chNames.indexOf(name);
    return montage.chPos.data.subarray(at, at + 3);
  });
  const near = (a, b, metres) => Math.exp(-Math.hypot(...a.map((value, i) => value - b[i])) / metres);
  const data = new Float64Array(chNames.length * TIMES);
  for (const [c, place] of places.entries()) {
    for (const [k, source] of places.entries()) {
      const gain = k === 0 ? size * near(place, [0, 0.09, 0], 0.05) : 2e-5 * near(place, source, 0.04);
      for (let t = 0; t < TIMES; t++)
        data[c * TIMES + t] += gain * (k === 0 ? blinkAt(t) : uniform(t, k) ** 3);
    }
  }
  return { data, shape: [chNames.length, TIMES], sfreq: SFREQ, chNames };
}

/** ICA keeps each channel's mean. */
function centred({ data }) {
  const means = Array.from({ length: data.length / TIMES }, (_, c) =>
    data.subarray(c * TIMES, (c + 1) * TIMES).reduce((sum, value) => sum + value / TIMES, 0),
  );
  return data.map((value, i) => value - means[Math.floor(i / TIMES)]);
}

describe("ica without an EOG channel", () => {
  it.each([
    [EIGHT, 4e-4, {}],
    [EIGHT, -4e-4, {}],
    [EIGHT, 4e-4, { eog: { chName: "Fp1" } }],
    [
      standardMontage("10-10")
        .chNames.filter((_, i) => i % 2 === 0)
        .slice(0, 32),
      4e-4,
      {},
    ],
  ])("lowers the blinks of %o, of %d V, by 20 dB, with %o", async (chNames, size, options) => {
    const [blinking, still] = [head(chNames, size), centred(head(chNames, 0))];
    const cleaned = await ica(blinking, options);
    expect(power(centred(cleaned), still)).toBeLessThan(0.01 * power(centred(blinking), still));
    expect(cleaned.warnings).toEqual([]);
  });

  it("finds the same component in epochs", async () => {
    const epochs = await epoch(head(EIGHT, 4e-4), { duration: 2 });
    const [{ model }] = await fitPipeline(epochs, [{ step: "ica" }]);
    expect(model.exclude).toEqual([0]);
  });

  it("takes nothing out where nobody blinks, and says so", async () => {
    const still = head(EIGHT, 0);
    const { data, warnings } = await ica(still);
    expect(power(data, still.data)).toBeLessThan(1e-25);
    expect(warnings.map(({ code }) => code)).toContain("ICA_NOTHING_FOUND");
  });
});
