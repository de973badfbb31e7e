import * as z from "zod/mini";
import { flag, parseOptions, tied } from "../model/options";
import { LOOK_AHEAD, PulseFinder } from "../steps/ecg/live/pulse-rules";
import { PULSE_RATES } from "../steps/ecg/pulses";
import { BeatStream, channelShape } from "./beats";

const CALLER = "StreamPulses";

export interface StreamPulsesOptions {
  /** The PPG: an index, or a name from `chNames`. Default: 0. */
  chName?: string | number;
  /** @deprecated Use `chName`. */
  channel?: string | number;
  /** The names of the chunks' channels. */
  chNames?: readonly string[];
  /** For a sensor that gives the light it receives, in which a pulse is a dip. Default: false. */
  invert?: boolean;
}

const schema = tied<StreamPulsesOptions>()(
  z.strictObject({ ...channelShape, invert: z._default(flag, false) }),
);

/** Finds the pulses of a PPG as it comes: the same as `detectPulses` finds. */
export class StreamPulses extends BeatStream {
  /** The usual seconds from a pulse to its report. */
  readonly latency: number = LOOK_AHEAD;

  constructor(options?: StreamPulsesOptions) {
    const { invert, ...channel } = parseOptions(CALLER, schema, options);
    super({
      caller: CALLER,
      ...channel,
      rates: PULSE_RATES,
      open: (sfreq) => new PulseFinder(sfreq, invert),
    });
  }
}
