import { show } from "../../model/text";
import type { Warning } from "../../model/types";

const MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split(" ");
/** EDF's two-digit years run from 1985 to 2084. */
const FIRST_YEAR = 85;

function triple(text: string): number[] | undefined {
  return /^(\d\d?)\D+(\d\d?)\D+(\d\d?)$/.exec(text)?.slice(1).map(Number);
}

function midnight(year: number, month: number, day: number): number | undefined {
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCFullYear() === year && date.getUTCMonth() === month - 1;
  return exists ? date.getTime() : undefined;
}

/** EDF+ repeats the date in the recording field, with the whole year. */
function longDate(recording: string): number | undefined {
  const match = /^STARTDATE (\d\d?)-([A-Z]{3})-(\d{4})/.exec(recording.toUpperCase());
  return match ? midnight(Number(match[3]), MONTHS.indexOf(match[2]) + 1, Number(match[1])) : undefined;
}

function shortDate(text: string): number | undefined {
  const parts = triple(text);
  return parts && midnight(parts[2] + (parts[2] < FIRST_YEAR ? 2000 : 1900), parts[1], parts[0]);
}

/** The header's clock time, which has no zone, taken as UTC. */
export function parseStart(
  { recording, date, time }: { recording: string; date: string; time: string },
  warnings: Warning[],
): Date | null {
  // EDF+ says so that the start is not known.
  if (/^Startdate X( |$)/i.test(recording) && date === "01.01.85" && time === "00.00.00") return null;
  const day = longDate(recording) ?? shortDate(date);
  if (day === undefined) {
    warnings.push({
      code: "INVALID_DATE",
      message: `The start date ${show(date)} is not a date; measDate is null.`,
    });
    return null;
  }
  const clock = triple(time);
  if (clock && clock[0] < 24 && clock[1] < 60 && clock[2] <= 60) {
    return new Date(day + 1000 * (3600 * clock[0] + 60 * clock[1] + clock[2]));
  }
  warnings.push({
    code: "INVALID_DATE",
    message: `The start time ${show(time)} is not a time; midnight was assumed.`,
  });
  return new Date(day);
}
