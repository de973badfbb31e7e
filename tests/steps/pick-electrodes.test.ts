import { describe, expect, it } from "vitest";
import { pickElectrodes, runPipeline } from "../../lib";
import { expectRejection } from "../support/compare";

/** Each channel begins with its own number. */
function labelled(chNames, fields = {}) {
  const data = Float64Array.from(chNames.flatMap((_, i) => [i, -1]));
  return { data, shape: [chNames.length, 2], sfreq: 100, chNames, ...fields };
}
const rowsOf = ({ data }) => [...data].filter((_, i) => i % 2 === 0);

describe("pickElectrodes", () => {
  it("finds clinical labels, and gives the order and the names asked for", async () => {
    const annotations = [{ onset: 0, duration: 0, description: "pop", chNames: ["EEG T7-Ref", "ECG"] }];
    const rec = labelled(["EEG T7-Ref", "ECG", "Fp1.", "EEG CZ-LE"], { bads: ["Fp1.", "ECG"], annotations });
    const result = await pickElectrodes(rec, ["Cz", "FP1", "T3"]);
    expect(rowsOf(result)).toEqual([3, 2, 0]);
    expect(result).toMatchObject({ chNames: ["Cz", "FP1", "T3"], bads: ["FP1"], warnings: [] });
    expect(result.annotations[0].chNames).toEqual(["T3"]);
    expect(await runPipeline(rec, [{ step: "pickElectrodes", electrodes: ["Cz", "FP1", "T3"] }])).toEqual(
      result,
    );
  });

  it("tells T3 from T7 where both are there, and never takes one channel for both", async () => {
    expect(rowsOf(await pickElectrodes(labelled(["T7-Ref", "T3-Ref"]), ["T3", "T7"]))).toEqual([1, 0]);
    await expectRejection(
      pickElectrodes(labelled(["T7"]), ["T3", "T7"]),
      "EXG_INVALID_ARGUMENT",
      /missing: "?T3/,
    );
  });

  it("keeps the available electrodes in the recording's order, and T7 as T7", async () => {
    const rec = labelled(["EEG T7-Ref", "X", "Fp1", "O1"], { chTypes: ["eeg", "eeg", "eeg", "misc"] });
    const result = await pickElectrodes(rec, ["FP1", "T3", "T7", "O1", "O2"], { available: true });
    expect([result.chNames, rowsOf(result)]).toEqual([
      ["T7", "FP1"],
      [0, 2],
    ]);
    await expectRejection(
      pickElectrodes(rec, ["T3"], { available: true }),
      "EXG_INVALID_ARGUMENT",
      /missing/,
    );
  });

  it("warns where two labels fit, and takes the first", async () => {
    const result = await pickElectrodes(labelled(["O1", "Cz-0", "Cz-1"]), ["CZ"]);
    expect([rowsOf(result), result.warnings[0].code]).toEqual([[1], "AMBIGUOUS_ELECTRODE"]);
  });

  it("makes a scalp electrode EEG, so that filters reach it", async () => {
    const rec = labelled(["Cz", "A1", "EKG"], { chTypes: ["eeg", "misc", "ecg"] });
    expect((await pickElectrodes(rec, rec.chNames)).chTypes).toEqual(["eeg", "eeg", "ecg"]);
  });

  it.each([[[]], [["Cz", "CZ"]], [[""]], ["Cz"]])("refuses the electrodes %j", (electrodes) =>
    expectRejection(pickElectrodes(labelled(["Cz"]), electrodes), "EXG_INVALID_ARGUMENT", /electrodes/),
  );
});
