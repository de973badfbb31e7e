import { describe, it } from "vitest";
import { zeroChannels } from "../../lib";
import { expectRejection, expectSameBits } from "../support/compare";
import { DTYPES, makeRecording } from "../support/signals";
import { itIsPure, itRefusesBadInput, itWorksInPlace } from "./contract";

describe("zeroChannels", () => {
  const step = (rec, options) => zeroChannels(rec, ["E2"], options);
  const signal = { channels: 3, samples: 101, sfreq: 256 };
  itIsPure(step);
  itWorksInPlace(step);
  itRefusesBadInput(step);

  it.each(DTYPES)("zeroes the named channel alone, even if it holds NaN (%s)", async (dtype) => {
    const rec = makeRecording(signal, dtype);
    rec.data[150] = Number.NaN;
    expectSameBits((await zeroChannels(rec, ["e 2"])).data, rec.data.slice().fill(0, 101, 202));
  });

  it("names a channel that is not there", () =>
    expectRejection(zeroChannels(makeRecording(signal), ["Cz"]), "EXG_INVALID_ARGUMENT", /Cz/));
});
