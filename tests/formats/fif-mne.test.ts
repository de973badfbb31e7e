// Against what MNE-Python reads; vectors/fif_files.py makes the files and the digests.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { corpusPath, describeCorpus } from "../support/corpus";
import { expectCoded } from "../support/files";

const vector = (...parts) => join(import.meta.dirname, "../../vectors/data", ...parts);
const cases = (...parts) => Object.entries(JSON.parse(readFileSync(vector(...parts), "utf8")));
const digest = (data) => createHash("sha256").update(data).digest("hex");

async function expectAsMne(path, { annotations, ...expected }) {
  const raw = await openRaw(path);
  const { sfreq, bads, highpass, lowpass, measDate, chNames, chTypes, chPos } = raw.info;
  expect({
    ...{ sfreq, bads, highpass, lowpass, nTimes: raw.nTimes, firstSamp: raw.firstSamp },
    measDate: measDate?.toISOString() ?? null,
    chNames: digest(chNames.join("\n")),
    chTypes: digest(chTypes.join("\n")),
    chPos: digest(chPos.data.map((value) => value + 0)),
    data: digest((await raw.read()).data.map((value) => value + 0)),
  }).toEqual(expected);
  // MNE-Python rounds annotation times to microseconds.
  const near = (seconds) => expect.closeTo(seconds, 5);
  expect(raw.annotations).toEqual(
    annotations.map(([onset, duration, description]) => ({
      onset: near(onset),
      duration: near(duration),
      description,
    })),
  );
}

describe("FIF files that MNE-Python wrote", () => {
  it.each(cases("fif", "expected.json"))("reads %s as it does", (name, expected) =>
    expectAsMne(vector("fif", name), expected),
  );

  it.each([
    ["other-epo.fif", /holds epochs/],
    ["other-ave.fif", /holds evoked/],
  ])("says what %s is", (name, message) => expectCoded(openRaw(vector("fif", name)), "EXG_FORMAT", message));
});

describeCorpus("FIF files of the corpus", () => {
  it.each(cases("fif-corpus.json"))("reads %s as MNE-Python does", (name, expected) =>
    expectAsMne(corpusPath(name), expected),
  );

  it.each([
    ["fif/test-cov.fif", /covariance/],
    ["fif/test-proj.fif", /projectors/],
    ["events/test-eve.fif", /events/],
  ])("says what %s is", (name, message) => expectCoded(openRaw(corpusPath(name)), "EXG_FORMAT", message));
});
