// Vicon Nexus: sections such as "Devices" and "Trajectories", each with its rate, a row of devices, a row of
// their outputs and a row of units. EMG is among the devices.

import { count, show } from "../../../model/text";
import { voltsPer } from "../../shared/units";
import { isNumber, splitCells, toNumber } from "../cells";
import type { Line } from "../head";
import type { Dialect } from "./dialect";
import { bare, checkedRate, delimiterOf, repeatedIn, spreadRight, statedColumn, tableFrom } from "./parts";

const PROGRAM = "Vicon";
const HEADINGS = /^Frame"?[,;\t]"?Sub Frame/;
const EMG_DEVICE = /EMG|Delsys|Trigno|Noraxon|Myon|Cometa|Zerowire/i;

/** Whether a section's title and rate are at `lines[i]`, with its headings below. */
function isSection(lines: readonly Line[], i: number): boolean {
  if (!HEADINGS.test(lines[i + 3]?.text.replace(/^"/, "") ?? "")) return false;
  return bare(lines[i]) === "Devices" || isNumber(bare(lines[i + 1]));
}

export const vicon: Dialect = {
  matches: (lines) => lines.some((_, i) => isSection(lines, i)),

  read(file, lines, warnings) {
    const at = lines.findIndex((_, i) => isSection(lines, i));
    const sfreq = checkedRate(file, PROGRAM, toNumber(bare(lines[at + 1])), lines[at + 1]);
    const delimiter = delimiterOf(lines[at + 3]);
    const [groups, outputs, below] = [2, 3, 4].map((i) => splitCells(lines[at + i]?.text ?? "", delimiter));
    const units = isNumber(below[0]) ? undefined : below;
    const devices = spreadRight(groups, outputs.length);
    const repeated = repeatedIn(outputs);
    const columns = outputs.map((output, c) => {
      // Checking the frame's number finds the next section's title.
      if (c < 2 || output === "") return statedColumn(output, "index", "", { isChecked: c === 0 });
      const unit = units?.[c] ?? "";
      const isEmg =
        voltsPer(unit) !== undefined &&
        EMG_DEVICE.test(`${devices[c]} ${output}`) &&
        !/sync|trig(?!no)/i.test(output);
      const label = `${devices[c]}: ${output}`;
      const name = repeated.has(output) ? label : output;
      return statedColumn(label, isEmg ? "emg" : "misc", unit, { name, isOptional: !isEmg });
    });
    const leaveOut = (line: Line, where: string): void => {
      const message = `Only the section ${show(bare(lines[at]))} was read. What comes ${where} it, from ${show(bare(line))} on line ${count(line.number)}, was left out.`;
      warnings.push({ code: "SECTIONS_SKIPPED", message });
    };
    if (at > 0) leaveOut(lines[0], "before");
    return {
      layout: tableFrom(file, lines, at + (units ? 5 : 4), delimiter),
      columns,
      sfreq,
      resume(rest) {
        if (!/^[A-Z][A-Za-z ]+$/.test(bare(rest[0])) || (rest[1] && !isNumber(bare(rest[1]))))
          return undefined;
        leaveOut(rest[0], "after");
        return "end";
      },
    };
  },
};
