import * as z from "zod/mini";
import type { Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { DetectorStep } from "../engine/signatures";
import { invalid } from "../model/errors";
import { positive, tied } from "../model/options";
import type { Warning } from "../model/types";
import {
  type Bounds,
  bounds,
  checkStages,
  eventShape,
  planSearch,
  type SleepEvent,
  type SleepEventOptions,
} from "./event-search";
import { spindleSearch } from "./spindle-search";

const CALLER = "detectSpindles";
const LONGEST_SECONDS = 10;
/** Anything shorter has too few cycles to be a rhythm. */
const SHORTEST_SECONDS = 0.2;
/** Sigma is set against the band from 4.5 to 30 Hz, and must lie well within that. */
const [LOWEST_FREQ, HIGHEST_FREQ, NARROWEST] = [7, 20, 2];

export interface DetectSpindlesOptions extends SleepEventOptions {
  /** The sigma band's lower edge in Hz, from 7. Default: 11. */
  lFreq?: number;
  /** Its upper edge in Hz, up to 20. Default: 16. */
  hFreq?: number;
  /** The least RMS in that band, in volts. Default: 4.2e-6, a power of 10^1.25 µV². */
  minRms?: number;
  /** A spindle's length in seconds, within 0.2 to 10. Default: [0.3, 2.5]. */
  duration?: Bounds;
}

const schema = tied<DetectSpindlesOptions>()(
  z.strictObject({
    lFreq: z._default(positive, 11),
    hFreq: z._default(positive, 16),
    minRms: z._default(positive.check(z.lt(1e-3, "in volts, such as 4e-6")), 1e-6 * 10 ** (1.25 / 2)),
    duration: z._default(bounds, [0.3, 2.5]),
    ...eventShape,
  }),
);

export interface Spindles {
  /** A "spindle" for each, by onset. */
  annotations: SleepEvent[];
  warnings: Warning[];
}

/** Finds sleep spindles in each channel, after Lacourse et al. 2019. As a step, it adds "spindle" annotations. */
export const detectSpindles: DetectorStep<DetectSpindlesOptions, Spindles> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: schema,
  check(options, sfreq): void {
    const { lFreq, hFreq, duration } = options;
    checkStages(CALLER, options);
    if (lFreq < LOWEST_FREQ || hFreq > HIGHEST_FREQ || hFreq - lFreq < NARROWEST) {
      throw invalid(
        `${CALLER}: lFreq and hFreq must be ${NARROWEST} Hz or more apart, within ${LOWEST_FREQ} to ${HIGHEST_FREQ} Hz; got ${lFreq} and ${hFreq}.`,
      );
    }
    if (duration[0] < SHORTEST_SECONDS || duration[1] > LONGEST_SECONDS)
      throw invalid(
        `${CALLER}: duration must lie within ${SHORTEST_SECONDS} to ${LONGEST_SECONDS} s; got [${duration.join(", ")}].`,
      );
    if (sfreq && sfreq < 2.5 * hFreq)
      throw invalid(
        `${CALLER}: spindles up to ${hFreq} Hz need a rate of ${2.5 * hFreq} Hz or more; got ${sfreq}. Detect before resampling.`,
      );
  },
  open: (header, options): Plan =>
    planSearch<SleepEvent>(header, options, {
      caller: CALLER,
      description: "spindle",
      ...spindleSearch(header.sfreq, options),
    }),
});
