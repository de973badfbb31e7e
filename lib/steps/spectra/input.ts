// What the spectral steps share: their input, its channels, and the native call.

import type { EpochsHeader, Header } from "../../engine/contract";
import { isRecordingHeader } from "../../engine/contract";
import type { Axis, Features, FeaturesHeader } from "../../model/features";
import { describeFeatures, describeSummary } from "../../model/features";
import { checkLimit } from "../../model/limits";
import type { Stretch } from "../../model/segments";
import type { Tensor } from "../../model/types";
import type { NativeArgs } from "../../native/addon";
import type { Job } from "../../native/work";

/** What a spectrum is taken of. */
export type Signals = Header | EpochsHeader;

/** Values by channel. They are float64 whatever came in, since squared teslas underflow in float32. */
export interface ChannelFeatures extends Features {
  chNames: string[];
  chTypes: string[];
}

/** The header of features by channel, and then by `axes`. Those of epochs have the epochs' axis first, unless `isAcross`. */
export function describeByChannel(
  signals: Signals,
  rows: readonly number[],
  axes: readonly Axis[],
  isAcross?: boolean,
): FeaturesHeader {
  const describe = isRecordingHeader(signals) || isAcross ? describeSummary : describeFeatures;
  return describe(signals, [["channel", rows.map((row) => signals.chNames[row])], ...axes]);
}

export interface SpectralJob {
  caller: string;
  name: string;
  signals: Tensor & { chNames: readonly string[] };
  rows: readonly number[];
  /** The samples that it reads; by default all. */
  segments?: readonly Stretch[];
  args: NativeArgs;
  /** Samples transformed for each row. */
  work: number;
}

/** `values` is the length of a working buffer for one row; up to four rows are in the vector lanes. */
export function checkWorkingSize(caller: string, values: number): void {
  checkLimit("maxBytes", 32 * values, `${caller}: the working memory in bytes`);
}

export function spectralJob({ caller, name, signals, rows, segments, args, work }: SpectralJob): Job {
  const { data, shape, chNames } = signals;
  const [channels, times] = shape.slice(-2);
  const epochs = shape.length > 2 ? shape[0] : 1;
  return {
    name,
    args: { data, epochs, channels, times, rows: Int32Array.from(rows), ...args },
    size: 4 * work * Math.max(epochs * rows.length, 4),
    reads: { caller, data, shape, chNames, rows, segments },
  };
}
