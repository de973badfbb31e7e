import { describe, it } from "vitest";
import { setReference } from "../../lib";
import { expectRejection, expectSameBits } from "../support/compare";
import { itMatchesCorpusVector } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsLinear, itIsPure, itRefusesBadInput, itRefusesNonFinite, itWorksInPlace } from "./contract";

describe("setReference", () => {
  const step = (rec, options) => setReference(rec, "average", options);
  const rec = makeRecording({ channels: 3, samples: 100, sfreq: 256 });
  itMatchesVectors("reference", (input, { reference }) => setReference(input, reference));
  itMatchesCorpusVector("average_reference", (input) => step({ ...input, sfreq: 256 }));
  itIsPure(step);
  itWorksInPlace(step);
  itWorksInPlace((input, options) => setReference(input, ["E1"], options));
  itIsLinear(step);
  itRefusesBadInput(step);
  itRefusesNonFinite(step);

  it("matches names without regard to case and spaces", async () => {
    expectSameBits((await setReference(rec, ["e 2"])).data, (await setReference(rec, ["E2"])).data);
  });

  it("names a reference channel that is not there", () =>
    expectRejection(setReference(rec, ["Cz"]), "EXG_INVALID_ARGUMENT", /Cz/));

  it("refuses an average when every channel is bad", () =>
    expectRejection(step({ ...rec, bads: rec.chNames }), "EXG_INVALID_ARGUMENT"));
});
