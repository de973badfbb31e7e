import { describe, it } from "vitest";
import { epoch } from "../../lib";
import { EXACT, expectClose, expectRejection } from "../support/compare";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";
import { itIsPure, itRefusesBadInput } from "./contract";

describe("epoch", () => {
  const step = (rec, options) => epoch(rec, { duration: 0.5, ...options });
  const rec = makeRecording({ channels: 2, samples: 1000, sfreq: 256 });
  itMatchesVectors("epoch", epoch, {
    extras: (result, { onsets }) => expectClose(result.onsets, onsets, () => 1e-9),
  });
  itIsPure(step);
  itRefusesBadInput(step);

  it("copies samples exactly", async () => {
    const { data } = await epoch(rec, { duration: 1 });
    expectClose(data.subarray(768, 1024), rec.data.subarray(1256, 1512), EXACT);
  });

  it.each([0, -1, 0.001, Number.NaN])("refuses a duration of %s", (duration) =>
    expectRejection(epoch(rec, { duration }), "EXG_INVALID_ARGUMENT", /duration/),
  );

  it.each([-0.1, 1, 2])("refuses an overlap of %s s between windows of 1 s", (overlap) =>
    expectRejection(epoch(rec, { duration: 1, overlap }), "EXG_INVALID_ARGUMENT", /overlap/),
  );
});
