// The live driver: opens the steps on a header that stands for the stream, and pushes each chunk through their nodes.

import type { Batch } from "../../engine/batches";
import { type Description, epochFieldsOf, epochSize, onlyEpochs } from "../../engine/batches";
import {
  type AnyHeader,
  type EpochsHeader,
  type Header,
  isRecordingHeader,
  kindOf,
} from "../../engine/contract";
import { isNear } from "../../engine/models";
import { addBatchNode, type BatchNode, type Block, type Node, type Passing, push } from "../../engine/nodes";
import type { Cut } from "../../engine/operators";
import {
  atStep,
  checkRates,
  fittedAt,
  notLive,
  openStep,
  type ParsedStep,
  unfitted,
} from "../../engine/steps";
import { identity, StreamForms } from "../../engine/stream-forms";
import { channelFields } from "../../model/channel-fields";
import type { Chunk, ChunkChannel, Head } from "../../model/chunk";
import { invalid } from "../../model/errors";
import { layoutOf } from "../../model/layout";
import { resolveLimits } from "../../model/limits";
import { parseArgument } from "../../model/options";
import { annotationList } from "../../model/recording";
import { allocateUnset } from "../../model/samples";
import type { Annotation, Dtype } from "../../model/types";
import type { OutputTarget } from "../../native/processor";
import { performNow } from "../../native/work";
import { checkNameCount } from "../../stream/reference";
import { PREVIEW, Processor, RUN } from "../../stream/stage";
import { eventCutter, windowCutter } from "./cutters";

/** A stream is planned as one segment of this many samples: 290 years at 30 kHz. */
const ENDLESS = 2 ** 48;

const NO_SAMPLES = new Float64Array(0);

export interface StreamSettings {
  caller: string;
  steps: readonly ParsedStep[];
  /** Without `sfreq`, the pipeline is planned for whatever rate its chunks have. */
  input: Omit<Header, "shape" | "sfreq" | "annotations" | "warnings"> & { sfreq?: number };
  inputScale: number;
  dtype: Dtype;
  maxDelay: number;
}

/** One stream from its first chunk to its end. */
interface Run {
  sfreq: number;
  wiring?: readonly ChunkChannel[];
  nodes: Node[];
  header: AnyHeader;
  /** Whether the last node writes straight to the result. */
  isDirect: boolean;
  /** Of epochs or features: what all results share, and the result of a chunk that completes none, as most do. */
  batches?: { shared: Description; idle: Batch };
  /** Set by the first chunk. `offset` is the time of the next. */
  started?: { key: string | undefined; offset: number };
}

/** A preset that is given by name has no field to change, so the resampler that can stream stands in. */
function streamable(step: ParsedStep, header: AnyHeader): ParsedStep {
  const { name, fields, preset } = step;
  if (name !== "resample" || fields.method !== "fft" || preset?.isStep !== false) return step;
  const message =
    "The preset resamples by FFT, which can't stream, so the polyphase resampler took its place and the numbers differ slightly. " +
    'Offline, its steps give the same with method "polyphase" and exactRatio: true.';
  if (Math.abs((fields.sfreq as number) - (header as Header).sfreq) > ((fields.tolerance as number) ?? 0))
    header.warnings.push({ code: "STREAM_RESAMPLING", message });
  return { ...step, fields: { ...fields, method: "polyphase", exactRatio: true } };
}

function checkFitted(step: ParsedStep): void {
  const learner = unfitted(step);
  if (!learner) return;
  const other = learner.definition.learning?.otherwise ?? "";
  const reason =
    `it learns from the whole recording, and has no model. Call fitPipeline on a calibration, and stream the steps that it gives. ${other}`.trim();
  throw atStep(learner, notLive(learner.name, reason));
}

/** What the caller gets of a batch. `shared` has the fields that are the same for all. */
function resultOf(shared: Description, batch: Passing): Batch {
  const { data, shape, dropLog } = batch;
  const result: Batch = Object.assign({ data }, shared, epochFieldsOf(batch));
  result.shape = shared.shape.with(0, shape[0]);
  if (dropLog) result.dropLog = dropLog;
  return result;
}

function openRun(
  settings: StreamSettings,
  sfreq: number,
  target: () => OutputTarget,
  wiring?: Run["wiring"],
): Run {
  const { caller, steps, input, inputScale, dtype, maxDelay } = settings;
  checkRates(steps, sfreq);
  let recording: Header = {
    ...input,
    sfreq,
    shape: [input.chNames.length, ENDLESS],
    annotations: [],
    warnings: [],
  };
  let header: AnyHeader = recording;
  let rate = sfreq;
  const [forms, batchNodes] = [new StreamForms(), [] as BatchNode[]];
  const entry = { ...steps[0], name: caller, label: caller };
  // Takes the chunks to volts, and leaves trigger codes as they are.
  const terms = input.chTypes.map((type, channel) => [{ channel, gain: type === "stim" ? 1 : inputScale }]);
  forms.add(entry, { kind: "combine", terms }, recording, recording);
  let cutting: { step: ParsedStep; cut: Cut; header: EpochsHeader } | undefined;
  for (const [i, given] of steps.entries()) {
    try {
      checkFitted(given);
      if (!cutting && given.definition.gives === "features")
        throw notLive(
          given.name,
          "it needs the whole recording. Put an epoch step before it, for a result from each window.",
        );
      const step = streamable(given, header);
      const limitless = {
        limits: resolveLimits(),
        storedBytes: Number.POSITIVE_INFINITY,
        mode: "stream",
      } as const;
      const surroundings = { ...limitless, sfreq: rate, fitted: fittedAt(steps.slice(i + 1)), wiring };
      for (const plan of performNow(openStep(step, header, surroundings))) {
        let before = recording;
        for (const operator of plan.operators) {
          if (operator.kind === "survey") throw notLive(step.name, operator.refusal);
          if (operator.kind === "cut")
            cutting = { step, cut: operator, header: { ...(plan.header as EpochsHeader) } };
          else if (operator.kind === "batch" || operator.kind === "finish") {
            if (!("onsets" in plan.header))
              throw notLive(
                step.name,
                "it is taken across all the epochs. Leave it out, and call its function on the epochs that you have collected.",
              );
            addBatchNode(batchNodes, step, operator, plan.header);
          } else if (operator.kind !== "check" && operator.kind !== "standardize") {
            const after = ["tile", "reference", "convolve"].includes(operator.kind)
              ? before
              : (plan.header as Header);
            forms.add(step, operator, before, after);
            before = after;
          }
        }
        header = plan.header;
        if (isRecordingHeader(header)) recording = header;
        rate = (header as Header).sfreq ?? rate;
      }
    } catch (error) {
      throw atStep(given, error);
    }
  }
  if (!cutting) {
    if (!forms.endsNatively)
      forms.add(entry, { kind: "combine", terms: identity(header.shape[0]) }, recording, recording);
    return { sfreq, wiring, nodes: forms.start({ dtype, target }), header, isDirect: true };
  }
  const live = cutting.cut.live as NonNullable<Cut["live"]>;
  const isDirect = "hop" in live && !live.rejectsBad && batchNodes.length === 0;
  const own = { ...cutting, before: recording, maxDelay };
  const cutter =
    "hop" in live
      ? windowCutter(own, live, isDirect ? dtype : "float64", isDirect ? target : () => "reused")
      : eventCutter(own, live);
  const none = { ...onlyEpochs(cutting.header as Description, []), data: new Float64Array(0) };
  const { dropLog: _, annotations: __, ...shared } = header as Description;
  const batches = { shared, idle: resultOf(shared, performNow(push(batchNodes, none)) as Passing) };
  return { sfreq, wiring, nodes: [...forms.start(), cutter, ...batchNodes], header, isDirect, batches };
}

function checkAnnotations(caller: string, given: unknown): Annotation[] {
  const isEmpty = Array.isArray(given) && given.length === 0;
  return isEmpty ? [] : parseArgument(caller, "annotations", annotationList, given);
}

function isWiredAlike(a: Run["wiring"], b: Run["wiring"]): boolean {
  return a === b || (!!a && !!b && a.every((channel, i) => channel?.elec === b[i]?.elec));
}

export class PipelineStream<Output> extends Processor<Output> {
  #run: Run | undefined;
  /** The run that the last chunk was previewed for. It takes over once it has accepted a chunk. */
  #next: Run | undefined;
  #target: OutputTarget = "new";

  constructor(private readonly settings: StreamSettings) {
    super(settings.caller);
    if (settings.input.sfreq) this.#run = this.#open(settings.input.sfreq);
  }

  #open(sfreq: number, wiring?: Run["wiring"]): Run {
    return openRun(this.settings, sfreq, () => this.#target, wiring);
  }

  get latency(): number | undefined {
    return this.#run?.nodes.reduce((sum, { latency = 0 }) => sum + latency, 0);
  }

  override get isForeseeable(): boolean {
    return !this.#run?.nodes.some((node) => Number.isNaN(node.peek?.(0)));
  }

  flush(): Output | undefined {
    const run = this.#run;
    if (!run?.started) return undefined;
    try {
      return this.#push(run, undefined, "new") as Output;
    } finally {
      this.reset();
    }
  }

  reset(): void {
    if (!this.#run?.started) return;
    for (const node of this.#run.nodes) node.close?.();
    this.#run = this.#open(this.#run.sfreq);
  }

  [PREVIEW](head: Head): Head {
    const { caller, input, steps } = this.settings;
    checkNameCount(caller, input.chNames, head.nChan);
    if (input.sfreq && !isNear(head.sfreq, input.sfreq))
      throw invalid(`${caller}: it was made for ${input.sfreq} Hz, but the chunk is at ${head.sfreq} Hz.`);
    const last = this.#run;
    const wiring =
      head.channels && steps.some(({ name }) => name === "alignSamplingDelay") ? head.channels : undefined;
    const fits = last?.sfreq === head.sfreq && isWiredAlike(last.wiring, wiring);
    const goesOn = fits && (!last.started || (last.started.key === head.key && !head.reset));
    const run = goesOn ? last : this.#open(head.sfreq, wiring);
    this.#next = run;
    const { header } = run;
    let length = head.times;
    for (const node of run.nodes) if (node.peek && !Number.isNaN(length)) length = node.peek(length);
    const dtype = kindOf(header) === "features" ? "float64" : this.settings.dtype;
    const isChunk = isRecordingHeader(header);
    return {
      times: length || 0,
      nChan: isChunk ? header.shape[0] : epochSize(header),
      dtype,
      sfreq: isChunk ? header.sfreq : head.sfreq,
      key: head.key,
      channels: undefined,
      reset: head.reset || (!goesOn && !!last?.started),
    };
  }

  [RUN](chunk: Chunk, head: Head, result: Head, target: OutputTarget): Output {
    const last = this.#run;
    const run = this.#next as Run;
    const { data, shape, reliable, sfreq } = chunk;
    const layout = layoutOf(chunk);
    const annotations = chunk.annotations && checkAnnotations(this.settings.caller, chunk.annotations);
    // The same source goes on with its clock.
    const resumed =
      run !== last && last?.started && last.started.key === head.key ? last.started.offset : undefined;
    const offset = chunk.offset ?? resumed;
    const made = this.#push(
      run,
      { data, shape, layout, reliable, sfreq, offset, annotations } as Block,
      target,
    );
    run.started = { key: head.key, offset: (offset ?? run.started?.offset ?? 0) + head.times / sfreq };
    if (run !== last) for (const node of last?.nodes ?? []) node.close?.();
    this.#run = run;
    if (head.key !== undefined && !run.batches) made.key = head.key;
    if (result.reset) made.reset = true;
    return made as Output;
  }

  #push(
    { nodes, header, isDirect, batches }: Run,
    block: Block | undefined,
    target: OutputTarget,
  ): Block | Batch {
    // Where the result's size can't be told beforehand, it is copied to an `out` that turns out to be long enough.
    const isKnown = isDirect && (typeof target === "string" || this.isForeseeable);
    this.#target = isKnown ? target : "reused";
    const made = performNow(push<Block | Passing>(nodes, block, !block));
    const warnings = made?.warnings?.length ? [...header.warnings, ...made.warnings] : header.warnings;
    let data = made?.data ?? NO_SAMPLES;
    if (!isKnown || !made) {
      const dtype = kindOf(header) === "features" ? "float64" : this.settings.dtype;
      const out =
        typeof target === "string" || target.length < data.length
          ? allocateUnset(dtype, data.length)
          : target.subarray(0, data.length);
      if (data.length > 0) out.set(data);
      data = out;
    }
    if (!batches) return Object.assign(made as Block, { data, warnings }, channelFields(header as Header));
    const result = made ? resultOf(batches.shared, made as Passing) : { ...batches.idle };
    result.data = data;
    result.warnings = warnings;
    return result;
  }
}
