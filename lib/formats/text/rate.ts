// The sampling rate: the option, else the one declared, else the whole span of the time column.

import { invalid } from "../../model/errors";
import type { FittedStamps, StampFit } from "../../model/stamps";
import { count, show } from "../../model/text";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import { toNumber, unixScale } from "./cells";
import type { Column } from "./columns";

const DAY = 86_400;
/** Wireless boards stamp samples in bursts, so only a step above both of these is a jump. */
export const JUMP = { seconds: 0.25, usualSteps: 4 };
/** The share of the span that jumps may take before the span says nothing of the rate. */
const MOST_JUMPED = 0.01;
/** Below this rate, a time column without a unit may well be in milliseconds. */
const LOWEST_UNSTATED_HZ = 20;
/** Without a stated rate, regular losses look like bursts. So then few rows may be late, and the others must be even. */
const MOST_UNSTATED = { late: 0.25, scatter: 0.05 };
const TIME_UNITS: readonly (readonly [RegExp, number])[] = [
  [/(?<![a-z])(ms|msecs?|millis(econds?)?)(?![a-z])/i, 1e-3],
  [/(?<![a-z])([uµμ]s|usecs?|micros(econds?)?)(?![a-z])/i, 1e-6],
  [/(?<![a-z])(ns|nanos(econds?)?)(?![a-z])/i, 1e-9],
  [/(?<![a-z])(min|minutes?)(?![a-z])/i, 60],
  [/(?<![a-z])(s|secs?|seconds?)(?![a-z])/i, 1],
];
const DECLARED =
  /(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|s(?:freq|rate)|fs)[\s"]{0,3}(?:[([_]?(k?Hz)[)\]]?)?[\s:=,;"]{0,8}(\d+(?:[.,]\d+)?(?:e\+?\d+)?)\s?(k?Hz)?/i;

const rounded = (value: number): number => Number(value.toPrecision(6));

/** What a time column says, gathered block by block. */
export class Timeline {
  readonly column: Column;
  /** Seconds in one unit, if known. */
  readonly scale: number | undefined;
  first = { row: -1, time: Number.NaN };
  last = { row: -1, time: Number.NaN };
  /** The longest step, forwards or backwards, and the sum of the long ones, in seconds. */
  longest = { row: 0, seconds: 0 };
  jumped = 0;
  rises = 0;

  /** `fit` is given each row's time in seconds. */
  constructor(
    column: Column,
    private readonly fit?: StampFit,
  ) {
    this.column = column;
    const stated = TIME_UNITS.find(([pattern]) => pattern.test(`${column.label} ${column.unit}`))?.[1];
    this.scale = column.type === "clock" ? 1 : (stated ?? unixScale(toNumber(column.values[0])));
  }

  add(times: Float64Array, firstRow: number): void {
    const { last, scale = 1 } = this;
    const isClock = this.column.type === "clock";
    for (let i = 0; i < times.length; i++) {
      let time = times[i];
      if (!Number.isFinite(time)) {
        this.fit?.add(time);
        continue;
      }
      if (last.row < 0) this.first = { row: firstRow + i, time };
      else if (isClock) time += DAY * Math.round((last.time - time) / DAY);
      this.fit?.add(time * scale);
      const step = (time - last.time) * scale;
      if (step > 0) this.rises++;
      if (Math.abs(step) > JUMP.seconds) this.jumped += Math.abs(step);
      if (Math.abs(step) > Math.abs(this.longest.seconds))
        this.longest = { row: firstRow + i, seconds: step };
      last.row = firstRow + i;
      last.time = time;
    }
  }

  get span(): number {
    return (this.last.time - this.first.time) * (this.scale ?? 1);
  }

  get rate(): number {
    return (this.last.row - this.first.row) / this.span;
  }

  /** The longest jump in words, if there is one. */
  get jump(): string | undefined {
    const { row, seconds } = this.longest;
    const usual = Math.abs(this.span - seconds) / Math.max(this.rises - 1, 1);
    if (
      Math.abs(seconds) <= JUMP.seconds ||
      (seconds > 0 && (this.rises < 2 || seconds <= JUMP.usualSteps * usual))
    )
      return undefined;
    return `column ${show(this.column.name)} jumps by ${rounded(seconds)} s at sample ${count(row)}`;
  }

  /** The rate, as a whole number if the rounding of the stamps explains the difference. */
  get tidyRate(): number {
    const decimals = Math.max(
      ...this.column.values.map((cell) => /[.,](\d+)\D*$/.exec(cell)?.[1].length ?? 0),
    );
    const slack = Math.max(10 ** -decimals, 4e-16 * Math.abs(this.last.time)) * (this.scale ?? 1);
    const whole = Math.round(this.rate);
    const error = Math.abs((this.last.row - this.first.row) / whole - this.span);
    return error <= Math.min(slack, 0.002 * this.span) ? whole : this.rate;
  }

  /** The time of the first sample, where the column has a date. Without a zone it is taken as UTC. */
  get date(): Date | null {
    const [cell = ""] = this.column.values;
    const scale = unixScale(this.first.time);
    if (this.first.row !== 0) return null;
    if (scale) return new Date(Math.round(this.first.time * scale * 1000));
    const iso = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:[.,]\d+)?)(Z|[+-]\d\d:?\d\d)?$/.exec(cell);
    const date = iso && new Date(`${iso[1]}T${iso[2].replace(",", ".")}${iso[3] ?? "Z"}`);
    return Number.isFinite(date?.getTime()) ? date : null;
  }
}

/** The rate that a title, a comment or a heading such as "Time:256Hz" states. */
export function declaredRate(file: FileBytes, lines: readonly string[]): number | undefined {
  for (const line of lines) {
    const match = DECLARED.exec(line) ?? /^Time(:)(\d+)(Hz)/.exec(line);
    if (!match) continue;
    const isKilo = /k/i.test(match[1] ?? "") || /k/i.test(match[3] ?? "");
    if (!isKilo && /^\d{1,2}(,\d{3}|\.000)$/.test(match[2]))
      throw invalid(`${file.name}: the rate in ${show(line)} may have a thousands separator. Pass sfreq.`);
    const rate = toNumber(match[2]) * (isKilo ? 1000 : 1);
    if (rate > 0 && Number.isFinite(rate)) return rate;
  }
  return undefined;
}

/** The rate, if the rows made up for every jump in their times, so that none was lost. */
export function rateDespiteBursts(fit: FittedStamps, isStated: boolean): number | undefined {
  const { stretches, strays, backlog, late, scatter, sfreq } = fit;
  const isWhole = stretches.length === 1 && strays === 0 && backlog === 0 && sfreq > 0;
  const isEven = isStated
    ? scatter < JUMP.seconds
    : scatter < MOST_UNSTATED.scatter && late < MOST_UNSTATED.late * stretches[0].samples;
  return isWhole && isEven ? sfreq : undefined;
}

export function chooseRate(
  file: FileBytes,
  stated: number | undefined,
  timeline: Timeline | undefined,
  fitted: number | undefined,
  warnings: Warning[],
): number {
  const ask = (cause: string): Error =>
    invalid(
      `${file.name}: ${cause}. Pass openRaw the rate in Hz as sfreq (--input-sfreq on the command line).`,
    );
  if (!timeline) {
    if (stated) return stated;
    throw ask("it states no sampling rate and has no time column");
  }
  const { column, scale } = timeline;
  const [rate, jump] = fitted ? [fitted, undefined] : [timeline.rate, timeline.jump];
  const name = `column ${show(column.name)}`;
  const isRising = rate > 0 && Number.isFinite(rate);
  const isClear = isRising && (scale !== undefined || rate >= LOWEST_UNSTATED_HZ);
  if (jump && (isClear || !isRising))
    warnings.push({ code: "TIME_JUMPS", message: `The rows were joined as they are, though ${jump}.` });
  if (stated) {
    const message = `The rate is taken as ${stated} Hz, but ${name} gives ${rounded(rate)} Hz.`;
    if (isClear && !jump && Math.abs(rate / stated - 1) > 0.02)
      warnings.push({ code: "SFREQ_MISMATCH", message });
    return stated;
  }
  if (isRising && !isClear) {
    throw ask(
      `${name}, which starts ${column.values.slice(0, 3).map(show).join(", ")}, has no unit: ` +
        `seconds give ${rounded(rate)} Hz and milliseconds ${rounded(1000 * rate)} Hz`,
    );
  }
  if (jump && timeline.jumped > MOST_JUMPED * timeline.span)
    throw ask(`${jump}, so it doesn't give the rate`);
  if (!isRising) throw ask(`${name}, which starts at ${show(column.values[0] ?? "")}, doesn't rise`);
  // The span is only known to one tick of the clock.
  if (timeline.rises < Math.min(100, (timeline.last.row - timeline.first.row) / 2))
    throw ask(`${name}, which starts at ${show(column.values[0])}, is too coarse to give the rate`);
  const tidyRate = fitted ? rounded(fitted) : timeline.tidyRate;
  if (fitted || !Number.isInteger(tidyRate)) {
    const message = `The rate, ${rounded(rate)} Hz, comes from the ${fitted ? "times between the bursts" : "span"} of ${name}. Pass sfreq if you know the device's.`;
    warnings.push({ code: "SFREQ_ESTIMATED", message });
  }
  return tidyRate;
}
