import * as z from "zod/mini";
import { range, resolvePicks } from "../../model/channels";
import { invalid } from "../../model/errors";
import { checkExpansion, type Limits, limitsSchema, resolveLimits } from "../../model/limits";
import { roundHalfEven } from "../../model/numbers";
import {
  type CallOptions,
  callShape,
  nonNegative,
  type Picks,
  parseOptions,
  picks,
  positiveInt,
  tied,
} from "../../model/options";
import { checkRecording } from "../../model/recording";
import { allocate } from "../../model/samples";
import type { FullRecording, Recording, Tensor, Warning } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { companionFiles, openRaw } from "../open";
import { isRaw, type Raw, storedFileOf } from "../raw";
import type { FileContent, FileInput } from "../shared/file-bytes";
import { isFileInput } from "../shared/receive";
import { type Columns, fillColumns, firstSampleOf, type Rows, rowsInMemory, rowsOfFile } from "./columns";

/** A column's number times a count of samples is then exact in a double. */
const WIDEST = 2 ** 20;

export interface OverviewOptions extends CallOptions {
  /**
   * The number of columns, at most 2²⁰: one for each pixel. Of a channel's n samples, at its own rate, column k has
   * those from floor(k n / width) on. With fewer samples than columns, they repeat. Default: 2000.
   */
  width?: number;
  /** The start, in seconds from the first sample. Default: 0. */
  tmin?: number;
  /** The end, in seconds. The sample at this time is left out. Default: the recording's end, as is any later time. */
  tmax?: number;
  /** The channels, in this order. Default: all. */
  picks?: Picks;
  /** The other files of a set, by name. Default: those in the folder of a path. */
  files?: Record<string, FileContent>;
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

/** [channels, width, 2]: each column's minimum and maximum, in the units of `read`. */
export interface Overview extends Tensor<Float64Array> {
  chNames: string[];
  chUnits: string[];
  /** The time of each column's first sample in seconds, for the fastest of the channels. */
  times: Float64Array;
  warnings: Warning[];
}

const schema = tied<OverviewOptions>()(
  z.strictObject({
    width: z._default(positiveInt.check(z.lte(WIDEST, `at most ${WIDEST}`)), 2000),
    tmin: z._default(nonNegative, 0),
    tmax: z.optional(nonNegative),
    picks: z.optional(picks),
    files: companionFiles,
    limits: z.optional(limitsSchema),
    ...callShape,
  }),
);
type Parsed = z.output<typeof schema>;

/** Channels of one rate. `places` are their rows in the result. */
interface Group {
  places: number[];
  rows: Rows;
  sfreq: number;
  nTimes: number;
}

function groupsOf(raw: Raw, picked: readonly number[], given: Parsed): Group[] {
  const isEdf = /^[eb]df$/.test(raw.info.format);
  // Triggers take more than calibration, which must not slow the other channels.
  const keys = picked.map((c) => `${raw.info.channels[c].sfreq} ${raw.info.chTypes[c] === "stim" && isEdf}`);
  const all = range(picked.length);
  return [...new Set(keys)].map((key) => {
    const places = all.filter((place) => keys[place] === key);
    const channels = places.map((place) => picked[place]);
    const file = storedFileOf(raw, given.limits, channels);
    const { header, storedBytes, limits } = file;
    const group = { places, rows: rowsOfFile(file, channels), sfreq: header.sfreq, nTimes: header.shape[1] };
    // A small file can claim a gap of years, whose zeros would take minutes.
    const samples = columnsOf(group, given).length * places.length;
    checkExpansion(
      samples,
      storedBytes,
      "overview: the samples",
      limits,
      "Gaps are filled in; pass tmin and tmax.",
    );
    return group;
  });
}

/** A stretch that lies between two samples has the one before it. */
function columnsOf(
  { sfreq, nTimes }: Group,
  { tmin, tmax = Number.POSITIVE_INFINITY, width }: Parsed,
): Columns {
  const [start, stop] = [tmin, tmax].map((time) => roundHalfEven(Math.min(time * sfreq, nTimes)));
  if (stop > start) return { start, length: stop - start, width };
  return { start: Math.min(Math.floor(tmin * sfreq), nTimes - 1), length: 1, width };
}

async function overviewOf(source: Raw | FullRecording, given: Parsed): Promise<Overview> {
  const { width, tmin, tmax } = given;
  const [info, nTimes] = isRaw(source) ? [source.info, source.nTimes] : [source, source.shape[1]];
  const picked = given.picks === undefined ? range(info.chNames.length) : resolvePicks(info, given.picks);
  if (picked.length * nTimes === 0)
    throw invalid(`overview: there is nothing to show: ${picked.length} channels of ${nTimes} samples.`);
  const duration = nTimes / info.sfreq;
  if (tmin >= duration)
    throw invalid(`overview: tmin must be below the duration, ${duration} s; got ${tmin}.`);
  if (tmax !== undefined && tmax <= tmin)
    throw invalid(`overview: tmax must be above tmin, ${tmin}; got ${tmax}.`);
  const groups = isRaw(source)
    ? groupsOf(source, picked, given)
    : [
        {
          places: range(picked.length),
          rows: rowsInMemory(source.data, nTimes, picked),
          sfreq: info.sfreq,
          nTimes,
        },
      ];
  const data = allocate("float64", picked.length * width * 2, resolveLimits(given.limits));
  const workOf = ({ places, sfreq }: Group): number => places.length * sfreq;
  const work = groups.reduce((sum, group) => sum + workOf(group), 0);
  let done = 0;
  for (const group of groups) {
    const outs = group.places.map((place) => data.subarray(2 * width * place, 2 * width * (place + 1)));
    await fillColumns(
      group.rows,
      columnsOf(group, given),
      outs,
      stageOf(given, done / work, (done + workOf(group)) / work),
    );
    done += workOf(group);
  }
  const fastest = groups.reduce((a, b) => (b.sfreq > a.sfreq ? b : a));
  const columns = columnsOf(fastest, given);
  return {
    data,
    shape: [picked.length, width, 2],
    chNames: picked.map((row) => info.chNames[row]),
    chUnits: picked.map((row) => info.chUnits[row]),
    times: new Float64Array(width).map((_, k) => firstSampleOf(columns, k) / fastest.sfreq),
    // No channel is brought to another rate here.
    warnings: source.warnings.filter(({ code }) => code !== "RATES_MIXED" || !isRaw(source)),
  };
}

/** The minimum and maximum of each channel for each pixel of a plot, in bounded memory. */
export async function overview(
  input: FileInput | Raw | Recording,
  options?: OverviewOptions,
): Promise<Overview> {
  const given = parseOptions("overview", schema, options);
  if (isRaw(input)) return overviewOf(input, given);
  if (!isFileInput(input)) return overviewOf(checkRecording("overview", input), given);
  const { files, limits, signal, threads } = given;
  const prefetch = given.tmin === 0 && given.tmax === undefined;
  const raw = await openRaw(input, { files, limits, signal, threads, prefetch, annotations: false });
  return overviewOf(raw, given).finally(() => raw.close());
}
