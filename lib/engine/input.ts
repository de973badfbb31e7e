// Makes a signal of whatever the caller has.

import { isRaw, memoryOf, pathsOf, type StoredFile, storedFileOf } from "../formats/raw";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { checkFeatures, isFeatures } from "../model/features";
import { type Limits, resolveLimits } from "../model/limits";
import { checkEpochs, checkRecording } from "../model/recording";
import { dtypeOf } from "../model/samples";
import type { FullRecording, Recording } from "../model/types";
import { performNow } from "../native/work";
import type { Held } from "./batch-program";
import type { AnyHeader, Header, Kind } from "./contract";
import type { Execution } from "./execution";
import { fileStore } from "./rows/file-store";
import type { Signal } from "./rows/rows";
import { signalOf, signalOn } from "./rows/stores";
import type { PipelineInput } from "./signatures";
import type { ParsedStep } from "./steps";
import { atStep, openStep } from "./steps";

export interface OpenInput {
  /** Of a recording, unless the input is epochs or features. */
  header: Header;
  limits: Limits;
  /** The size of the file or of the caller's array, which bounds what may be made of it. */
  storedBytes: number;
  /** What of the input is in memory, which a result must not overwrite. */
  memory: ArrayBufferView[];
  /** Its files on disk, which a result must not replace. */
  paths?: string[];
  file?: StoredFile;
  /** Samples that the caller passed in. */
  data?: FullRecording["data"];
  /** What a compiler begins with. */
  value(execution: Execution): Signal | (AnyHeader & Held);
}

/** For each channel that the first steps leave, if those pick at the channels' own rate, the input's that it is made of. */
export function channelsPicked(
  given: Header,
  steps: readonly ParsedStep[],
  limits: Limits,
): number[][] | undefined {
  let header = given;
  let used = range(given.shape[0]).map((channel) => [channel]);
  for (const step of steps) {
    if (!step.definition.picksAtOwnRate) break;
    try {
      const surroundings = { limits, storedBytes: 0, mode: "pipeline", sfreq: header.sfreq } as const;
      const plans = performNow(openStep(step, { ...header, warnings: [] }, surroundings));
      for (const operator of plans.flatMap(({ operators }) => operators)) {
        if (operator.kind !== "combine") continue;
        // A channel that was zeroed still has its rate.
        used = operator.terms.map((sum, i) =>
          sum.length > 0 ? sum.flatMap(({ channel }) => used[channel]) : used[i],
        );
      }
      header = plans[plans.length - 1].header as Header;
    } catch (error) {
      throw atStep(step, error);
    }
  }
  return header === given ? undefined : used;
}

export const KIND_WORDS: Record<Kind, string> = {
  recording: "a continuous recording",
  epochs: "epochs",
  features: "features",
};

export function kindOfInput(input: unknown): Kind {
  return isFeatures(input as object)
    ? "features"
    : (input as Recording)?.shape?.length === 3
      ? "epochs"
      : "recording";
}

type Reading = { limits?: Partial<Limits>; takes?: readonly Kind[]; inPlace?: boolean };

function describeSamples(
  caller: string,
  source: unknown,
  kind: Kind,
  { limits, inPlace }: Reading,
): OpenInput {
  const check = { recording: checkRecording, epochs: checkEpochs, features: checkFeatures }[kind];
  const { data, ...header } = (check as typeof checkRecording)(caller, source as Recording);
  function value({ settings: { dtype } }: Execution): Signal | (AnyHeader & Held) {
    if (kind === "recording") return signalOf({ ...header, data }, !inPlace);
    if (kind === "features" || dtypeOf(data) === dtype) return { ...header, data, borrowed: !inPlace };
    return { ...header, data: (dtype === "float32" ? Float32Array : Float64Array).from(data) };
  }
  return { header, limits: resolveLimits(limits), storedBytes: data.byteLength, memory: [data], data, value };
}

export function describeInput(
  caller: string,
  source: PipelineInput,
  steps: readonly ParsedStep[],
  reading: Reading,
): OpenInput {
  const kind = kindOfInput(source);
  const { limits: given, takes = [kind] } = reading;
  if (!takes.includes(kind) && (isRaw(source) || kind === "features" || takes[0] === "features"))
    throw invalid(
      `${caller}: it takes ${takes.map((each) => KIND_WORDS[each]).join(" or ")}; got ${KIND_WORDS[kind]}.`,
    );
  // Samples of another rank than the step takes are refused for their shape.
  if (!isRaw(source)) return describeSamples(caller, source, takes.includes(kind) ? kind : takes[0], reading);
  const { nChan, sfreq, channels } = source.info;
  if (source.nTimes === 0 || nChan === 0)
    throw invalid(`${caller}: the recording is empty; it has ${nChan} channels of ${source.nTimes} samples.`);
  let file = storedFileOf(source, given);
  const picked =
    channels.some((channel) => channel.sfreq !== sfreq) && channelsPicked(file.header, steps, file.limits);
  if (picked) file = storedFileOf(source, given, [...new Set(picked.flat())]);
  const { header, limits, storedBytes } = file;
  return {
    header,
    limits,
    storedBytes,
    memory: memoryOf(source),
    paths: pathsOf(source),
    file,
    value: (execution) => signalOn(header, fileStore(execution, header, file)),
  };
}
