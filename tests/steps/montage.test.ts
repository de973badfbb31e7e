import { describe, expect, it } from "vitest";
import {
  bipolar,
  DOUBLE_BANANA_MONTAGE,
  normalizeChannelName,
  STANDARD_10_20,
  setMontage,
  standardMontage,
  TCP_MONTAGE,
} from "../../lib";
import { standardPosition } from "../../lib/steps/montage/positions";
import { expectRejection } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsPure, itRefusesBadInput, itRefusesNonFinite, itWorksInPlace } from "./contract";

const CODE = "EXG_INVALID_ARGUMENT";
const named = (...chNames) => ({
  data: Float64Array.from(chNames, (_, i) => 2 ** i),
  shape: [chNames.length, 1],
  sfreq: 100,
  chNames,
});
const pair = (anode, cathode) => ({ name: `${anode}-${cathode}`, anode, cathode });

describe("normalizeChannelName", () => {
  it.each([
    ["EEG FP1-REF", "FP1"],
    [" eeg Cz-le ", "CZ"],
    ["T7..", "T3"],
    ["EEG P8-Ref", "T6"],
    ["FT7", "FT7"],
    ["T7-P7", "T3-T5"],
    ["EEG Fpz-Cz", "FPZ-CZ"],
  ])("makes %j %j", (label, name) => expect(normalizeChannelName(label)).toBe(name));
});

describe("the bipolar montages", () => {
  it("has TCP in the order of the model", () => {
    expect(TCP_MONTAGE.map(({ name }) => name).join(" ")).toBe(
      "FP1-F7 F7-T3 T3-T5 T5-O1 FP2-F8 F8-T4 T4-T6 T6-O2 T3-C3 C3-CZ CZ-C4 C4-T4 " +
        "FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2 A1-T3 T4-A2",
    );
  });

  it("cannot be changed", () => {
    expect([TCP_MONTAGE, DOUBLE_BANANA_MONTAGE, STANDARD_10_20, ...TCP_MONTAGE].every(Object.isFrozen)).toBe(
      true,
    );
  });
});

describe("standardMontage", () => {
  const run = (_, { name }) => {
    const { chNames, chPos } = standardMontage(name);
    return { ...chPos, chNames };
  };
  itMatchesVectors("montage", run, { tolerance: () => 1e-14 });

  it("has the 10-10 electrodes, and not the 10-05 ones between them", () => {
    const { chNames } = standardMontage("10-10");
    expect(chNames).toEqual(expect.arrayContaining(["FC5", "PO9", "I1", "I2"]));
    expect(chNames).not.toContain("FFC1h");
  });
});

describe("setMontage", () => {
  const step = (rec, options) => setMontage(rec, "10-20", { onMissing: "ignore", ...options });
  itIsPure(step);
  itWorksInPlace(step);
  itRefusesBadInput(step);

  it("places clinical labels, and passes over other types", async () => {
    const rec = { ...named("EEG FP1-REF", "EEG T3-LE", "EKG"), chTypes: ["eeg", "eeg", "ecg"] };
    const { chPos, chNames } = await setMontage(rec, "10-20");
    expect([...chPos.data]).toEqual([...standardPosition("Fp1"), ...standardPosition("T7"), 0, 0, 0]);
    expect(chNames).toEqual(rec.chNames);
  });

  it("refuses, or warns of, an electrode that the montage lacks", async () => {
    const rec = named("Cz", "FFC1h");
    await expectRejection(setMontage(rec, "10-20"), CODE, /FFC1h/, /onMissing/);
    expect((await setMontage(rec, "10-20", { onMissing: "warn" })).warnings).toMatchObject([
      { code: "POSITIONS_MISSING" },
    ]);
  });
});

describe("bipolar", () => {
  const step = (rec, options) => bipolar(rec, [pair("E1", "E2")], options);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it("finds clinical labels, and gives midpoints and bad pairs", async () => {
    const rec = { ...named("EEG F7-REF", "EEG T7-REF", "EEG O1-REF"), bads: ["EEG T7-REF"] };
    const chPos = { data: Float64Array.of(1, 2, 3, 3, 4, 5, 0, 0, 0), shape: [3, 3] };
    const result = await bipolar({ ...rec, chPos }, [pair("F7", "T3"), pair("O1", "F7")]);
    expect([...result.data]).toEqual([-1, 3]);
    expect([...result.chPos.data]).toEqual([2, 3, 4, 0, 0, 0]);
    expect(result).toMatchObject({ bads: ["F7-T3"], warnings: [] });
  });

  it("takes a montage by name", async () => {
    const rec = makeRecording({ channels: 21, samples: 10, sfreq: 256 });
    expect((await bipolar({ ...rec, chNames: STANDARD_10_20 }, "double-banana")).shape).toEqual([18, 10]);
  });

  it("warns of references that do not cancel", async () => {
    const { warnings } = await bipolar(named("F7-REF", "T3-LE"), [pair("F7", "T3")]);
    expect(warnings).toMatchObject([{ code: "MIXED_REFERENCES" }]);
  });

  it.each([
    [[pair("F7", "O1")], /needs "O1", but the channels are "F7"/],
    [[pair("F7", "T3")], /could be any of/],
    [[pair("F7", "f7")], /both ends/],
    [[pair("a", "b"), pair("a", "b")], /names all differ/],
    [[{ name: "a", anode: "F7" }], /montage\[0\].cathode/],
    [[], /at least one pair/],
  ])("refuses the montage %j", (montage, message) =>
    expectRejection(bipolar(named("F7", "T3-REF", "T3-LE"), montage), CODE, message),
  );
});
