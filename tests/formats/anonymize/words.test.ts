import fc from "fast-check";
import { expect, it } from "vitest";
import { Words } from "../../../lib/formats/anonymize/words";

const words = new Words();
words.learn("Ross Li Mueller 山田 Wake", "name");
words.learn("12-345-67 P3 17 Sleep study JaneDoering 0.2Hz", "person");

it.each([
  ["ROSS, ross2 and drRoss", "X, X2 and drX"],
  ["Müller, Muller, Muellers", "X, X, Xs"],
  ["山田さん", "Xさん"],
  ["Li: Wake", "X: X"],
  ["id 12-345-67, Doering", "id X, X"],
  ["on 2021-03-02, 2.3.2021, 03/02/21, 2 March 2021, Mar 2, 2021 or 20210302", "on X, X, X, X, X or X"],
  ['saved "/home/jo/a.edf" and \\\\host\\Jo Bloggs\\a.avi', 'saved "X" and X'],
])("blanks %s", (text, expected) => {
  expect(words.blank(text)).toBe(expected);
});

it.each([
  "crossing Lights",
  "Sleep stage P3 17 at 0.2Hz",
  "Stimulus/S  1 C3/A2 stimuli/faces/a.png",
  "Marker 12 at 22:30:05, 0.20210302 s, version 1.2.10",
])("leaves %s", (text) => {
  expect(words.blank(text)).toBe(text);
});

it("blanks a name between any other texts", () => {
  const around = fc.string({ unit: "grapheme" });
  fc.assert(
    fc.property(
      around,
      around,
      (before, after) => !words.blank(`${before} Ross ${after}`).includes(" Ross "),
    ),
    { seed: 1 },
  );
});
