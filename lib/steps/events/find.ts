import * as z from "zod/mini";
import type { Header, LazyRecording } from "../../engine/contract";
import { indicesOfTypes, range, resolvePicks, selectChannels } from "../../model/channels";
import { invalid } from "../../model/errors";
import { type Event, type Events, numberedIds } from "../../model/events";
import {
  type CallOptions,
  callShape,
  flag,
  index,
  nonNegative,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  tied,
} from "../../model/options";
import { checkRecording } from "../../model/recording";
import { allocate } from "../../model/samples";
import { gapsBetween, segmentsOf } from "../../model/segments";
import { show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { FullRecording, Recording, Warning } from "../../model/types";
import { runJob, stageOf } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";

const CALLER = "findEvents";
/** Neuromag's sums of all trigger lines. Where one is there, MNE uses it alone. */
const SUM_CHANNELS = ["STI101", "STI 014"];
const STEPS_PER_SLICE = 8192;

export interface FindEventsOptions extends CallOptions {
  /** The trigger channels. Default: "STI101" or "STI 014" if there is one, else the stimulus channels. */
  stimChannel?: Picks;
  /** Where an event lies: at a trigger's start, at its end, or at every change. Default: "onset". */
  output?: "onset" | "offset" | "step";
  /**
   * Whether a step from one trigger straight to another counts: always, never, or only upward. Default:
   * "increasing".
   */
  consecutive?: boolean | "increasing";
  /** Changes shorter than this many seconds are passed over. Default: 0. */
  minDuration?: number;
  /** Events closer than this many samples are an error. Default: 2. */
  shortestEvent?: number;
  /** Bits of the trigger values to keep or drop, as `maskType` says. Default: all are kept. */
  mask?: number | null;
  /** "and" keeps the bits of `mask`, and "not_and" keeps the others. Default: "and". */
  maskType?: "and" | "not_and";
  /** Reads values as unsigned 16-bit numbers, for a Neuromag fault. Default: false. */
  uintCast?: boolean;
  /** Counts a trigger that is already on at the first sample. Default: false. */
  initialEvent?: boolean;
}

export const findEventsSchema = tied<FindEventsOptions>()(
  z.strictObject({
    stimChannel: z.optional(picks),
    output: z._default(oneOf("onset", "offset", "step"), "onset"),
    consecutive: z._default(
      z.union([flag, z.literal("increasing")], 'true, false or "increasing"'),
      "increasing",
    ),
    minDuration: z._default(nonNegative, 0),
    shortestEvent: z._default(index, 2),
    mask: z.optional(z.nullable(index)),
    maskType: z._default(oneOf("and", "not_and"), "and"),
    uintCast: z._default(flag, false),
    initialEvent: z._default(flag, false),
    ...callShape,
  }),
);
type Options = z.output<typeof findEventsSchema>;

interface Step {
  sample: number;
  from: number;
  to: number;
}

export function stimChannels(recording: Header, stimChannel?: Picks): number[] {
  if (stimChannel !== undefined) return resolvePicks(recording, stimChannel, "stimChannel");
  const sum = SUM_CHANNELS.map((name) => recording.chNames.indexOf(name)).find((row) => row >= 0);
  const rows = sum === undefined ? indicesOfTypes(recording, ["stim"]) : [sum];
  if (rows.length > 0) return rows;
  const remedy =
    recording.annotations.length > 0 ? "It has annotations: use eventsFromAnnotations." : "Pass stimChannel.";
  throw invalid(`${CALLER}: the recording has no stimulus channel. ${remedy}`);
}

/** The index and the new value of each change, in turn. */
async function changesOf(
  { data, shape, chNames }: FullRecording,
  row: number,
  call: CallOptions,
): Promise<Float64Array> {
  const samples = data.subarray(row * shape[1], (row + 1) * shape[1]);
  const count = new Float64Array(1);
  let steps: Float64Array = new Float64Array(0);
  const scan = (): Promise<void> =>
    runJob("findSteps", { data: samples, steps, count }, call, samples.length);
  await whileFinite({ caller: CALLER, data, shape, chNames, rows: [row] }, call, scan);
  steps = allocate("float64", 2 * count[0]);
  await scan();
  return steps;
}

/** Tells whether samples [from, to) are a gap. Resampling may have moved a step by one sample. */
function gapTest(recording: FullRecording): (from: number, to: number) => boolean {
  const gaps = gapsBetween(segmentsOf(recording, ["bad_acq_skip"]), recording.shape[1]);
  const stops = new Map(
    gaps.filter(({ length }) => length > 0).map(({ start, length }) => [start, start + length]),
  );
  return (from, to) =>
    stops.size > 0 &&
    [from - 1, from, from + 1].some((start) => Math.abs((stops.get(start) ?? Number.NaN) - to) <= 1);
}

/** Drops each step that another follows within `samples`; that one then starts from the value before. */
function merged(steps: readonly Step[], samples: number): Step[] {
  const isBrief = (i: number): boolean =>
    i >= 0 && i + 1 < steps.length && steps[i + 1].sample - steps[i].sample <= samples;
  return steps.flatMap((step, i) =>
    isBrief(i) ? [] : { ...step, from: steps[isBrief(i - 1) ? i - 1 : i].from },
  );
}

async function stepsOf(
  recording: FullRecording,
  row: number,
  options: Options,
  warnings: Warning[],
): Promise<Step[]> {
  const { data, shape, sfreq, chNames } = recording;
  const changes = await changesOf(recording, row, stageOf(options, 0, 0));
  let hasNegatives = false;
  const level = (value: number): number => {
    hasNegatives ||= value < 0 && !options.uintCast;
    return options.uintCast ? value & 0xffff : Math.abs(value);
  };
  // A gap's zeros were never recorded: the level before it holds, and a return to that level is no trigger.
  const isGap = gapTest(recording);
  const stored = level(Math.trunc(data[row * shape[1]]));
  const startsInGap = stored === 0 && isGap(0, changes[0]);
  const initial = startsInGap ? level(changes[1]) : stored;
  let steps: Step[] = [];
  let from = initial;
  for (let i = 0; i < changes.length; i += 2) {
    const to = changes[i + 1] === 0 && isGap(changes[i], changes[i + 2]) ? from : level(changes[i + 1]);
    if (to !== from) steps.push({ sample: changes[i], from, to });
    from = to;
    if (i % STEPS_PER_SLICE === 0) await yieldToEventLoop(options.signal);
  }
  if (hasNegatives) {
    const message = `${show(chNames[row])} has negative values; their magnitudes were used. For Neuromag's STI016, pass uintCast.`;
    warnings.push({ code: "NEGATIVE_TRIGGERS", message });
  }
  if (steps.length > 0 && from !== 0) steps.push({ sample: shape[1], from, to: 0 });
  if (options.minDuration * sfreq > 1) steps = merged(steps, Math.ceil(options.minDuration * sfreq) - 1);
  if (options.initialEvent && initial !== 0)
    steps.unshift({ sample: startsInGap ? changes[0] : 0, from: 0, to: initial });
  const { mask, maskType } = options;
  if (mask != null) {
    const bits = maskType === "and" ? BigInt(mask) : ~BigInt(mask);
    const masked = (value: number): number => Number(BigInt(value) & bits);
    steps = steps.map((step) => ({ sample: step.sample, from: masked(step.from), to: masked(step.to) }));
  }
  return steps.filter((step) => step.from !== step.to);
}

function eventsOf(steps: readonly Step[], { consecutive, output }: Options): Event[] {
  const isOnset = ({ from, to }: Step): boolean =>
    consecutive === "increasing" ? to > from : consecutive ? to > 0 : from === 0;
  const isOffset = ({ from, to }: Step): boolean =>
    from > 0 && (to === 0 || (consecutive === "increasing" ? to > from : consecutive));
  const [onsets, offsets] = [steps.filter(isOnset), steps.filter(isOffset)];
  if (onsets.length === 0 || offsets.length === 0) return [];
  // The end of a trigger that began before the recording.
  if (onsets[0].sample >= offsets[0].sample) offsets.shift();
  if (output === "offset")
    return onsets.flatMap(({ to }, i) =>
      i < offsets.length ? { sample: offsets[i].sample - 1, id: to } : [],
    );
  const kept = output === "onset" ? onsets : [...new Set([...onsets, ...offsets])];
  return kept.map(({ sample, to }) => ({ sample, id: to })).sort((a, b) => a.sample - b.sample);
}

/** The triggers of the stimulus channels, as `mne.find_events`. */
export async function findEvents(recording: Recording, options?: FindEventsOptions): Promise<Events> {
  const parsed = parseOptions(CALLER, findEventsSchema, options);
  const checked = checkRecording(CALLER, recording);
  const warnings: Warning[] = [];
  let all: Event[] = [];
  for (const row of stimChannels(checked, parsed.stimChannel)) {
    const found = eventsOf(await stepsOf(checked, row, parsed, warnings), parsed);
    const crowded = found.find(
      (event, i) => i > 0 && event.sample - found[i - 1].sample < parsed.shortestEvent,
    );
    if (crowded) {
      throw invalid(
        `${CALLER}: the event at sample ${crowded.sample} of ${show(checked.chNames[row])} follows another within ` +
          `${parsed.shortestEvent} samples. Pass minDuration to pass over glitches, or shortestEvent: 1 to keep them.`,
      );
    }
    all = all.concat(found);
  }
  all.sort((a, b) => a.sample - b.sample || a.id - b.id);
  const events = all.filter(({ sample, id }, i) => sample !== all[i - 1]?.sample || id !== all[i - 1].id);
  if (events.length < all.length) {
    warnings.push({
      code: "DUPLICATE_EVENTS",
      message: `${all.length - events.length} events were on several channels, and count once.`,
    });
  }
  parsed.onProgress?.(1);
  const { sfreq } = checked;
  const onsets = events.map(({ sample }) => sample / sfreq);
  return { events, eventId: numberedIds(events), sfreq, onsets, warnings };
}

/** `findEvents` with its defaults, of which only the trigger channels are read. */
export async function findEventsLazily({ header, read }: LazyRecording, call: CallOptions): Promise<Events> {
  const rows = stimChannels(header);
  const length = header.shape[1];
  const data = await read(rows, { start: 0, length });
  const { sfreq, annotations } = header;
  const triggers = {
    ...selectChannels(header, rows),
    sfreq,
    annotations,
    data,
    shape: [rows.length, length],
  };
  return findEvents(triggers, { ...call, stimChannel: range(rows.length) });
}
