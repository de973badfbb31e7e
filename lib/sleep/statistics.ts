import { invalid } from "../model/errors";
import { parseArgument } from "../model/options";
import { type HypnogramInput, hypnogramSchema, SLEEP_STAGES, type SleepStage } from "./hypnogram";

/** Times are in minutes. A measure is null where the night has nothing to take it from. */
export interface SleepStatistics {
  /** Time in bed: the whole hypnogram, unscored epochs too. */
  tib: number;
  /** Sleep period time: from the first epoch of sleep to the end of the last. */
  spt: number;
  /** Total sleep time. */
  tst: number;
  /** Wake after sleep onset, within the sleep period. */
  waso: number | null;
  /** Sleep onset latency, from the first epoch. */
  sol: number | null;
  /** From the first epoch to the first of R, as in YASA. The AASM's counts from sleep onset: take `sol` off. */
  remLatency: number | null;
  /** `tst` in percent of `tib`. */
  efficiency: number;
  /** `tst` in percent of `spt`. */
  maintenanceEfficiency: number | null;
  /** Changes from sleep to wake, for each hour of sleep. */
  fragmentation: number | null;
  minutes: Record<SleepStage, number>;
}

const isSleep = (stage: SleepStage): boolean => stage !== "W" && stage !== "?";

/** The usual measures of a night, as YASA's `Hypnogram.sleep_statistics` but not rounded. */
export function sleepStatistics(hypnogram: HypnogramInput): SleepStatistics {
  const { stages, epochDur } = parseArgument("sleepStatistics", "the hypnogram", hypnogramSchema, hypnogram);
  if (stages.length === 0) throw invalid("sleepStatistics: the hypnogram has no epochs. Pass at least one.");
  const toMinutes = (epochs: number): number => (epochs * epochDur) / 60;
  const minutesOf = (wanted: SleepStage, among = stages): number =>
    toMinutes(among.filter((stage) => stage === wanted).length);
  const first = stages.findIndex(isSleep);
  const sleeps = first >= 0;
  const period = sleeps ? stages.slice(first, stages.findLastIndex(isSleep) + 1) : [];
  const [tib, spt, tst] = [stages, period, period.filter(isSleep)].map(({ length }) => toMinutes(length));
  const awakenings = stages.filter((stage, i) => isSleep(stage) && stages[i + 1] === "W").length;
  return {
    tib,
    spt,
    tst,
    waso: sleeps ? minutesOf("W", period) : null,
    sol: sleeps ? toMinutes(first) : null,
    remLatency: stages.includes("R") ? toMinutes(stages.indexOf("R")) : null,
    efficiency: (100 * tst) / tib,
    maintenanceEfficiency: sleeps ? (100 * tst) / spt : null,
    fragmentation: sleeps ? (60 * awakenings) / tst : null,
    minutes: Object.fromEntries(SLEEP_STAGES.map((stage) => [stage, minutesOf(stage)])) as Record<
      SleepStage,
      number
    >,
  };
}
