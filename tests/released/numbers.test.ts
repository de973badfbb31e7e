// Models were trained on what release 0.1.0 gave. numbers.json holds that, so never write it again.
import { expect, it } from "vitest";
import * as exg from "../../lib";
import { expectClose } from "../support/compare";
import { CASES, rootMeanSquare, spotsOf } from "./inputs";
import { frozen } from "./surface";

/** Of the value, or of a typical one. The release itself differs by about 1e-6 with and without AVX2. */
const ROUNDING = (expected, rms) => 4e-6 * Math.max(Math.abs(expected), rms);

it.each(Object.entries(frozen("numbers.json")))("%s gives the released result", async (name, released) => {
  const result = await CASES[name](exg);
  expect(Object.keys(result)).toEqual(expect.arrayContaining(released.keys));
  expect(result).toMatchObject(released.fields);
  expect([...result.onsets]).toEqual(released.onsets.map((onset) => expect.closeTo(onset, 9)));
  expect((result.warnings ?? []).map(({ code }) => code)).toEqual(expect.arrayContaining(released.warnings));
  expect(result.data).toBeInstanceOf(Float32Array);
  const sigma = released.rms;
  expectClose(result.data, released.values, ROUNDING, { sigma, at: spotsOf(result.data.length) });
  expectClose([rootMeanSquare(result.data)], [sigma], ROUNDING, { sigma });
  expectClose(result.chPos.data, released.chPos, ROUNDING, { sigma: 0 });
});
