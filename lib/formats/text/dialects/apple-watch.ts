// The ECG of Apple Health's export: lines of "setting,value", then one sample a line. The settings are in the
// phone's language, so they are known by their values. A decimal comma is not quoted.

import { voltsPer } from "../../shared/units";
import { toNumber } from "../cells";
import type { Line } from "../head";
import type { Dialect } from "./dialect";
import { bare, dateOf, refusal, statedColumn, tableFrom } from "./parts";

const PROGRAM = "Apple Watch";
const MOST_SETTINGS = 20;
const SAMPLE = /^[-−]?\d[\d.,'’\s]*$/;
/** A number and a word, such as "511,562 Hertz" or "512ヘルツ". */
const RATE = /^(\d+(?:[.,]\d+)?)\s*\p{L}[\p{L}\p{M}\s.]*$/u;
const MICROVOLTS = /^(мкВ|微伏特?|マイクロボルト)$/;

/** The value of each setting. */
function settingsOf(lines: readonly Line[]): string[] {
  const first = lines.slice(0, MOST_SETTINGS).findIndex((line) => SAMPLE.test(bare(line)));
  return lines.slice(0, first < 0 ? MOST_SETTINGS : first).map((line) => {
    const text = bare(line).slice(0, 200);
    const at = text.search(/[,;\t，]/);
    return at < 0
      ? ""
      : text
          .slice(at + 1)
          .replace(/["\u200e\u200f]/g, "")
          .trim();
  });
}

function unitOf(value: string): string | undefined {
  if (MICROVOLTS.test(value)) return "µV";
  return voltsPer(value) === undefined ? undefined : value;
}

export const appleWatch: Dialect = {
  matches(lines) {
    const values = settingsOf(lines);
    if (values.some((value) => /^Watch\d+[,;\t.]\d+$/.test(value))) return true;
    // Without the device: the rate, lead I and the unit close the head.
    const [rate = "", lead = "", unit = ""] = values.slice(-3);
    return RATE.test(rate) && /(?<![A-Z])I(?![A-Z])/.test(lead) && unitOf(unit) !== undefined;
  },

  read(file, lines) {
    const values = settingsOf(lines);
    const rate = values.map((value) => toNumber(RATE.exec(value)?.[1])).findLast((value) => value > 0);
    if (!rate) throw refusal(file, PROGRAM, 'no line gives the rate, as "Sample Rate,512 hertz" does');
    const unit = values.map(unitOf).findLast((value) => value !== undefined);
    const samples = lines.slice(values.length);
    if (samples.length > 0 && !SAMPLE.test(bare(samples[0])))
      throw refusal(file, PROGRAM, "no line under its settings is one number in the digits 0 to 9");
    // The last point or comma is the decimal symbol; any before it parts thousands.
    const symbols = samples.map((line) => /([.,])\d+$/.exec(bare(line))?.[1]);
    const among = (symbol: string): number => symbols.filter((found) => found === symbol).length;
    const decimal = among(",") > among(".") ? "," : ".";
    // A spreadsheet ends each row with an empty cell.
    const padding = /[,;\t]$/.exec(samples[0]?.text ?? "")?.[0];
    const layout = tableFrom(file, lines, values.length, padding ?? ";");

    return {
      layout,
      decimal,
      columns: [statedColumn("ECG", "ecg", unit)],
      sfreq: rate,
      measDate: values.map(dateOf).findLast((date) => date !== undefined),
    };
  },
};
