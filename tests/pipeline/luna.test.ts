import { describe, expect, it } from "vitest";
import { bipolar, dropChannels, preprocessLuna, STANDARD_10_20, TCP_MONTAGE } from "../../lib";
import { expectClose, expectRejection, expectSameBits, STEP } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const labelled = (rec, label = (name) => `EEG ${name}-REF`) => ({
  ...rec,
  chNames: STANDARD_10_20.map(label),
});
const signal = { channels: 21, samples: 3000, sfreq: 250 };
const rec = labelled(makeRecording(signal), (name) => name);
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe("preprocessLuna", () => {
  itMatchesVectors("luna", (input, options) => preprocessLuna(labelled(input), options), {
    resultDtype: "float32",
    extras: (result, { onsets }) => expectClose(result.onsets, onsets, () => 1e-12),
  });

  it("takes -LE, lower-case, dotted and 10-10 labels for the same electrodes", async () => {
    const expected = await preprocessLuna(rec);
    const modern = { T3: "T7", T4: "T8", T5: "P7", T6: "P8" };
    for (const label of [(name) => `EEG ${name}-LE`, (name) => `${(modern[name] ?? name).toLowerCase()}..`]) {
      expectSameBits((await preprocessLuna(labelled(rec, label))).data, expected.data);
    }
    expect(expected.chNames).toEqual(TCP_MONTAGE.map(({ name }) => name));
  });

  it("gives 20 channels and a warning without the ears", async () => {
    const result = await preprocessLuna(await dropChannels(rec, ["A1", "A2"]));
    expect(result.shape).toEqual([2, 20, 1280]);
    expect(codes(result)).toContain("MISSING_EAR_ELECTRODES");
  });

  it("lists the missing electrodes and the found", async () =>
    expectRejection(
      preprocessLuna(await dropChannels(rec, ["C3", "O2"])),
      "EXG_INVALID_ARGUMENT",
      /missing: "O2", "C3"/,
      /Found "FP1"/,
      /montage/,
    ));

  it("says what to do about 75 Hz in a 128 Hz recording", () =>
    expectRejection(preprocessLuna({ ...rec, sfreq: 128 }), "EXG_INVALID_ARGUMENT", /64 Hz/, /lower hFreq/));

  it("uses a bipolar recording as it is, and turns a reversed pair round", async () => {
    const pairs = TCP_MONTAGE.map((pair, i) =>
      i === 8 ? { name: "C3-T7", anode: "C3", cathode: "T3" } : pair,
    );
    const result = await preprocessLuna(await bipolar(rec, pairs.toReversed()));
    expectClose(result.data, (await preprocessLuna(rec)).data, STEP);
  });

  it("warns when two labels stand for one electrode", async () => {
    const result = await preprocessLuna(labelled(rec, (name) => (name === "PZ" ? "T7" : name)));
    expect(codes(result)).toContain("AMBIGUOUS_ELECTRODE");
  });

  it("names the electrode that has a NaN, or bridges it", async () => {
    const data = rec.data.slice();
    data[17 * 3000 + 1234] = Number.NaN;
    await expectRejection(preprocessLuna({ ...rec, data }), "EXG_NON_FINITE", /"CZ"/, /1,234/);
    const bridged = await preprocessLuna({ ...rec, data }, { nonFinite: "interpolate" });
    data[17 * 3000 + 1234] = (data[17 * 3000 + 1233] + data[17 * 3000 + 1235]) / 2;
    expectClose(bridged.data, (await preprocessLuna({ ...rec, data })).data, STEP);
  });
});
