import { describe, expect, it } from "vitest";
import { bipolar, dropChannels, normalizeChannelName, pickChannels, renameChannels } from "../../lib";
import { expectRejection } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsPure, itRefusesBadInput, itWorksInPlace } from "./contract";

const CODE = "EXG_INVALID_ARGUMENT";
const rec = makeRecording({ channels: 3, samples: 10, sfreq: 256 });

describe("channel steps", () => {
  const steps = { bipolar, dropChannels, pickChannels, renameChannels };
  itMatchesVectors("channels", (input, { step, argument }) => steps[step](input, argument));
});

describe("pickChannels", () => {
  const step = (input, options) => pickChannels(input, [0], options);
  itIsPure(step);
  itRefusesBadInput(step);

  it("takes positions along", async () => {
    const chPos = { data: Float64Array.of(1, 2, 3, 4, 5, 6, 7, 8, 9), shape: [3, 3] };
    expect([...(await pickChannels({ ...rec, chPos }, ["e3", "E1"])).chPos.data]).toEqual([7, 8, 9, 1, 2, 3]);
  });
});

describe("dropChannels", () => {
  itIsPure((input, options) => dropChannels(input, [], options));
  it("refuses to drop all", () => expectRejection(dropChannels(rec, "eeg"), CODE, /every channel/));
  it("names an unknown channel", () => expectRejection(dropChannels(rec, ["Cz"]), CODE, /Cz/));
});

describe("renameChannels", () => {
  const step = (input, options) => renameChannels(input, { E1: "Cz" }, options);
  itIsPure(step);
  itWorksInPlace(step);
  itRefusesBadInput(step);

  // MNE 1.13 renames the bads one entry after another, and so marks the wrong channel here.
  it("keeps the same channel bad when names are swapped", async () => {
    const result = await renameChannels({ ...rec, bads: ["E1"] }, { E1: "E2", E2: "E1" });
    expect(result).toMatchObject({ chNames: ["E2", "E1", "E3"], bads: ["E2"] });
  });

  it("takes a function", async () => {
    const labelled = { ...rec, chNames: ["EEG Fp1-REF", "T7", "Cz."], bads: ["T7"] };
    expect(await renameChannels(labelled, normalizeChannelName)).toMatchObject({
      chNames: ["FP1", "T3", "CZ"],
      bads: ["T3"],
    });
  });

  it.each([
    [{ E1: "E2" }, /share the name "E2"/],
    [{ E1: "a", e1: "b" }, /twice/],
    [{ E9: "a" }, /E9/],
    [new Map([["E1", "a"]]), /mapping must be/],
    [() => undefined, /must give a name/],
  ])("refuses the mapping %o", (mapping, message) =>
    expectRejection(renameChannels(rec, mapping), CODE, message),
  );
});
