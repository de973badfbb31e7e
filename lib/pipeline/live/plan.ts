// Runs each step's own plan on a header that stands for the stream, and refuses the steps that can't stream.

import type { ChannelFields } from "../../model/channel-fields";
import { invalid } from "../../model/errors";
import { resolveLimits } from "../../model/limits";
import { epochGrid } from "../../steps/epoch";
import type { Plan, PlanContext } from "../../steps/shared/definition";
import type { EpochsHeader, Header } from "../../steps/shared/operations";
import type { Description } from "../engine/program";
import { atStep, checkRates, type ParsedStep } from "../parse";
import { EpochWork } from "./epoch-work";
import { Links } from "./links";

/** A stream is planned as one segment of this many samples: 290 years at 30 kHz. */
const ENDLESS = 2 ** 48;

export type StreamHeader = Pick<Header, "sfreq"> & ChannelFields;

export interface LivePlan {
  links: Links;
  /** After the last step on continuous samples. */
  header: Header;
  epochs?: EpochWork;
}

function refuse({ name }: ParsedStep, reason: string): never {
  throw invalid(`${name} can't run on a stream: ${reason}`);
}

const NEEDS_ALL = "it needs the whole recording. Leave it out, or record the stream and use runPipeline.";

function contextOf({ name }: ParsedStep): PlanContext {
  const storedBytes = Number.POSITIVE_INFINITY;
  return { caller: name, limits: resolveLimits(), storedBytes, isLive: true, prepared: undefined };
}

/** A preset that is given by name has no field to change, so the resampler that can stream stands in. */
function planOf(step: ParsedStep, header: Header): Plan {
  const { name, definition, fields, preset } = step;
  const isReplaced = name === "resample" && fields.method === "fft" && preset?.isStep === false;
  const own = isReplaced ? { ...fields, method: "polyphase", exactRatio: true } : fields;
  const needsSamples = definition.measures?.(fields) ?? definition.prepare !== undefined;
  const plan = needsSamples ? undefined : definition.plan?.(header, own, contextOf(step));
  if (!plan) refuse(step, NEEDS_ALL);
  if (isReplaced && plan.operations.some((each) => each.kind === "resample" && each.segments[0].stages[0])) {
    const message =
      "The preset resamples by FFT, which can't stream, so the polyphase resampler took its place and the numbers differ slightly. " +
      'Offline, its steps give the same with method "polyphase" and exactRatio: true.';
    plan.header.warnings.push({ code: "STREAM_RESAMPLING", message });
  }
  return plan;
}

function addOnRecording(live: LivePlan, step: ParsedStep): void {
  const header = { ...live.header, warnings: [...live.header.warnings] };
  if (step.name === "epoch") {
    const cut = step.fields as { duration: number; overlap: number };
    // One window's worth tells all about the epochs.
    const shape = [header.shape[0], epochGrid("epoch", cut, header.sfreq).window];
    live.epochs = new EpochWork(cut, planOf(step, { ...header, shape }).header as EpochsHeader);
    return;
  }
  const plan = planOf(step, header);
  // Work on each sample alone is the same on epochs, where it is stated as actions and not as a function.
  const isPointwise = plan.operations.some((each) => each.kind === "channelwise" && each.reach === 0);
  const asEpoch = { ...header, shape: [1, ...header.shape], onsets: Float64Array.of(0), tmin: 0 };
  const actions = isPointwise && step.definition.planEpochs?.(asEpoch, step.fields, contextOf(step));
  for (const operation of (actions || plan).operations)
    if (!live.links.add(operation, live.header, plan.header as Header)) refuse(step, NEEDS_ALL);
  live.header = plan.header as Header;
}

function addOnEpochs(epochs: EpochWork, step: ParsedStep): void {
  const { definition, fields } = step;
  if (definition.planEpochs) {
    const given = { bads: [], ...epochs.header, warnings: [...epochs.header.warnings] };
    const plan = definition.planEpochs(given as unknown as EpochsHeader, fields, contextOf(step));
    if (epochs.addPlan(step, plan)) return;
  } else if (epochs.addCall(step)) return;
  refuse(step, "it can't be computed as a chunk comes in. Call its function on the stream's epochs.");
}

export function planStream(steps: readonly ParsedStep[], input: StreamHeader, inputScale: number): LivePlan {
  checkRates(steps, input.sfreq);
  const header: Header = { ...input, shape: [input.chNames.length, ENDLESS], annotations: [], warnings: [] };
  const live: LivePlan = { links: new Links(header, inputScale), header };
  for (const step of steps) {
    try {
      const reason = step.definition.notLive?.(step.fields);
      if (reason) refuse(step, reason);
      if (live.epochs) addOnEpochs(live.epochs, step);
      else if (step.definition.gives === "tensor")
        refuse(
          step,
          "it needs the whole recording. Put an epoch step before it, for a result from each window.",
        );
      else addOnRecording(live, step);
      if (live.epochs && step.preset?.describe)
        live.epochs.header = step.preset.describe(live.epochs.header) as Description;
    } catch (error) {
      throw atStep(step, error);
    }
  }
  return live;
}
