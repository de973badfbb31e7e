import * as z from "zod/mini";
import { keptBy, withDropWarnings } from "../../engine/batches";
import type { Context, EpochsHeader, Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { LiveEvents, Operator } from "../../engine/operators";
import { survey } from "../../engine/operators";
import type { Cutting, Step } from "../../engine/signatures";
import { nominalRate } from "../../engine/steps";
import { annotationsOn } from "../../model/annotations";
import { range, resolvePicks, selectChannels } from "../../model/channels";
import { invalid } from "../../model/errors";
import { type Event, type Events, eventsAtRate, isEventList, numberedIds } from "../../model/events";
import { checkLimit } from "../../model/limits";
import { roundHalfEven } from "../../model/numbers";
import {
  type CallOptions,
  callShape,
  finite,
  flag,
  list,
  oneOf,
  type Picks,
  parseArgument,
  picks,
  positive,
  text,
  tied,
} from "../../model/options";
import { timeOf } from "../../model/segments";
import { show, showList } from "../../model/text";
import type { Epochs, Own, Samples } from "../../model/types";
import { baselineRows, baselineSamples } from "../baseline";
import { findEventsLazily, stimChannels } from "./find";
import { eventsFromAnnotations, idsByName } from "./from-annotations";
import { liveIds, namedIds, renumbered } from "./ids";
import { badAnnotationFinder, bounds, rejecting } from "./rejection";

const CALLER = "epochEvents";

const whole = z.int("a whole number");
const end = z.nullable(finite);
const idOrName = z.union([whole, text]);

export interface EpochEventsOptions extends CallOptions {
  /** Seconds from the event to the epoch's first sample. Default: -0.2. */
  tmin?: number;
  /** Seconds from the event to the epoch's last sample. Default: 0.5. */
  tmax?: number;
  /** The events to keep: ids, names of the events' own `eventId`, or names with ids. Default: all. */
  eventId?: number | string | readonly (number | string)[] | Record<string, number> | null;
  /**
   * The stretch whose mean is taken off: [from, to] in seconds, where null is the epoch's end; or null for no
   * correction. Default: [null, 0].
   */
  baseline?: readonly [number | null, number | null] | null;
  /**
   * The largest peak-to-peak amplitude for each channel type, in SI units, such as `{ eeg: 150e-6 }`.
   * Default: no limit.
   */
  reject?: Record<string, number> | null;
  /** The smallest peak-to-peak amplitude for each channel type, in SI units. Default: no limit. */
  flat?: Record<string, number> | null;
  /** Where the part that `reject`, `flat` and annotations judge begins, in seconds. Default: at the epoch's start. */
  rejectTmin?: number | null;
  /** Where the judged part ends, in seconds; as in MNE, that sample is not judged. Default: at the epoch's end. */
  rejectTmax?: number | null;
  /** Drops an epoch that an annotation beginning with "bad" overlaps. Default: true. */
  rejectByAnnotation?: boolean;
  /** What to do about several events at one sample: refuse, or keep the first. Default: "error". */
  eventRepeated?: "error" | "drop";
  /** The channels to keep, by name, index or type. Default: all. */
  picks?: Picks;
}

export const epochEventsSchema = tied<EpochEventsOptions>()(
  z.strictObject({
    tmin: z._default(finite, -0.2),
    tmax: z._default(finite, 0.5),
    eventId: z.optional(
      z.nullable(
        z.union([idOrName, list(z.array(idOrName)), idsByName], "ids, names, or an object of names and ids"),
      ),
    ),
    baseline: z._default(z.nullable(list(z.tuple([end, end], "[from, to], or null"))), [null, 0]),
    reject: bounds,
    flat: bounds,
    rejectTmin: z.optional(end),
    rejectTmax: z.optional(end),
    rejectByAnnotation: z._default(flag, true),
    eventRepeated: z._default(oneOf("error", "drop"), "error"),
    picks: z.optional(picks),
    ...callShape,
  }),
);
type Options = z.output<typeof epochEventsSchema>;

export const eventList = z.array(z.object({ sample: whole, id: whole }), "an array of { sample, id }");
const eventsSchema = z.object(
  {
    events: eventList,
    eventId: z.optional(idsByName),
    sfreq: z.optional(positive),
    onsets: z.optional(
      z.custom<number[]>(
        (value) => Array.isArray(value) && value.every(Number.isFinite),
        "an array of seconds",
      ),
    ),
    warnings: z._default(z.array(z.object({ code: text, message: text })), []),
  },
  "an array of { sample, id }, or the result of findEvents",
);

type Listed = z.output<typeof eventsSchema>;

/** The events, or where to find them: in the stimulus channel or the annotations. */
type EventSource = "stim" | "annotations" | readonly Event[] | (Pick<Events, "events"> & Partial<Events>);

const SOURCES = '"stim", "annotations", an array of { sample, id } or the result of findEvents';
const sourceSchema = z.custom<EventSource>(
  (value) => value === "stim" || value === "annotations" || (typeof value === "object" && value !== null),
  SOURCES,
);

/** The schema takes microseconds for each event, so it sees a list only to say what is wrong with it. */
function parseEvents(given: readonly Event[] | Partial<Events>): Listed {
  const value = (Array.isArray(given) ? { events: given } : given) as Partial<Events>;
  if (!isEventList(value.events)) return parseArgument(CALLER, "the events", eventsSchema, value);
  const rest = parseArgument(CALLER, "the events", eventsSchema, { ...value, events: [] });
  return { ...rest, events: value.events.map(({ sample, id }) => ({ sample, id })) };
}

export interface EventEpochs<Data extends Samples = Samples> extends Epochs<Data> {
  /** Each epoch's event. */
  events: Event[];
  eventId: Record<string, number>;
  /**
   * For each event given, why it has no epoch: channels, an annotation, "IGNORED", "NO_DATA", "TOO_SHORT" or
   * "DROP DUPLICATE". Empty if it has one.
   */
  dropLog: string[][];
}

function wantedIds(
  events: readonly Event[],
  named: Record<string, number> | undefined,
  { eventId }: Options,
): Record<string, number> {
  const present = numberedIds(events);
  const names = Object.entries(named ?? {});
  const idOf = new Map(names);
  // Reversed, so that an id keeps the first of its names.
  const nameOf = new Map(names.map(([name, id]) => [id, name] as const).reverse());
  const byId = (id: number): [string, number] => [nameOf.get(id) ?? String(id), id];
  if (eventId == null) return Object.fromEntries(Object.values(present).map(byId));
  const entry = (wanted: number | string): [string, number] => {
    if (typeof wanted === "number") return byId(wanted);
    const id = idOf.get(wanted);
    if (id !== undefined) return [wanted, id];
    throw invalid(
      `${CALLER}: no event is named ${show(wanted)}. The names are ${showList(names.map(([name]) => name))}.`,
    );
  };
  const isList = typeof eventId !== "object" || Array.isArray(eventId);
  const entries = isList
    ? ([eventId].flat() as (number | string)[]).map(entry)
    : Object.entries(eventId as Record<string, number>);
  // A recording may lack some of the kinds of annotation that a pipeline gives ids to.
  const isNaming = !isList && entries.some(([name, id]) => idOf.get(name) === id);
  const missing = !isNaming && entries.find(([, id]) => !Object.hasOwn(present, id));
  if (missing)
    throw invalid(
      `${CALLER}: no event has the id ${missing[1]}. The ids are ${showList(Object.values(present))}.`,
    );
  return Object.fromEntries(entries);
}

interface Span {
  /** The first sample, from the event, and how many. */
  first: number;
  window: number;
}

/** The drop log as far as it can be told without the samples. */
function screen(
  recording: Header,
  events: readonly Event[],
  ids: readonly number[],
  { first, window }: Span,
  options: Options,
): string[][] {
  const { sfreq, shape, annotations } = recording;
  const findBad = badAnnotationFinder(options.rejectByAnnotation ? annotations : []);
  const tmax = (first + window - 1) / sfreq;
  const cutShort = roundHalfEven((tmax - (options.rejectTmax ?? tmax)) * sfreq);
  const [wanted, seen] = [new Set(ids), new Set<number>()];
  return events.map(({ sample, id }) => {
    if (!wanted.has(id)) return ["IGNORED"];
    if (seen.has(sample)) {
      if (options.eventRepeated === "drop") return ["DROP DUPLICATE"];
      throw invalid(
        `${CALLER}: several events lie at sample ${sample}. Pass eventRepeated: "drop" to keep the first.`,
      );
    }
    seen.add(sample);
    const start = sample + first;
    if (start < 0) return ["NO_DATA"];
    const from = options.rejectTmin == null ? start : roundHalfEven(sample + options.rejectTmin * sfreq);
    const bad = findBad(from / sfreq, (start + window - cutShort) / sfreq);
    return bad !== undefined ? [bad] : start + window > shape[1] ? ["TOO_SHORT"] : [];
  });
}

/** The epochs, as far as they can be told without the samples. A stream has no events yet, and finds them as `live` says. */
function planEpochs(
  checked: Header,
  given: Listed,
  parsed: Options,
  context: Context,
  live?: Omit<LiveEvents, "first">,
): Plan {
  const { chTypes } = checked;
  const sfreq = nominalRate(checked.sfreq, context);
  const { baseline } = parsed;
  if (parsed.tmin > parsed.tmax)
    throw invalid(`${CALLER}: tmin must be at most tmax, ${parsed.tmax}; got ${parsed.tmin}.`);
  const first = roundHalfEven(parsed.tmin * sfreq) + 0;
  const window = roundHalfEven(parsed.tmax * sfreq) - first + 1;
  checkLimit("maxSamples", window, `${CALLER}: an epoch's length in samples`);
  const axis = { shape: [window], sfreq, tmin: first / sfreq };
  if (baseline?.[0] === null && baseline[1] === 0 && first === 0) {
    throw invalid(
      `${CALLER}: with tmin 0 the baseline up to 0 is one sample. Pass baseline: null, or [0, 0] if that is meant.`,
    );
  }
  const level = baseline && baselineSamples(CALLER, axis, ...baseline);
  const judged = baselineSamples(
    `${CALLER}, rejectTmin and rejectTmax`,
    axis,
    parsed.rejectTmin,
    parsed.rejectTmax,
  );
  // MNE leaves out the sample at rejectTmax.
  if (parsed.rejectTmax != null && judged[1] - judged[0] > 1) judged[1]--;
  const rows = parsed.picks === undefined ? range(chTypes.length) : resolvePicks(checked, parsed.picks);

  const eventId = live?.eventId ?? wantedIds(given.events, given.eventId, parsed);
  const picked = { ...checked, annotations: annotationsOn(checked, rows) };
  const warnings = [...checked.warnings, ...given.warnings];
  const all = eventsAtRate(given, checked.sfreq, warnings);
  const dropLog = screen(picked, all, Object.values(eventId), { first, window }, parsed);
  const events = keptBy(dropLog).map((i) => all[i]);
  const header = {
    shape: [events.length, rows.length, window],
    sfreq,
    ...selectChannels(checked, rows),
    onsets: Float64Array.from(events, ({ sample }) => timeOf(checked, sample)),
    tmin: axis.tmin,
    warnings: live ? [...warnings] : withDropWarnings(warnings, dropLog),
    events,
    eventId,
    dropLog,
  };
  const starts = Float64Array.from(events, ({ sample }) => sample + first);
  const eligible = new Set(baselineRows(checked));
  const channels = range(rows.length).filter((i) => eligible.has(rows[i]));
  const part = { start: judged[0], length: judged[1] - judged[0] };
  const guarded = parsed.rejectByAnnotation
    ? { start: judged[0], length: part.length + Number(parsed.rejectTmax != null) }
    : undefined;
  const operators: Operator[] = [
    { kind: "cut", channels: rows, starts, window, live: live && { ...live, first, guarded } },
  ];
  if (parsed.reject ?? parsed.flat) operators.push(rejecting(CALLER, header, part, parsed));
  if (level) operators.push({ kind: "finish", action: "baseline", channels, from: level[0], to: level[1] });
  return { header, operators };
}

function openEpochs(header: Header, options: Options & { events: EventSource }, context: Context): Plan {
  const { events, eventId } = options;
  const plan = (listed: Listed, live?: Omit<LiveEvents, "first">): Plan =>
    planEpochs(header, listed, options, context, live);
  const known = { ...context.fitted?.eventId, ...namedIds(eventId) };
  if (typeof events !== "string") {
    const listed = parseEvents(events);
    if (context.mode !== "stream") return plan(listed);
    const planned = plan(listed).header as EpochsHeader;
    return plan(listed, {
      listed: planned.events,
      eventId: planned.eventId ?? {},
      idOf: () => undefined,
      warnings: [],
    });
  }
  if (context.mode === "stream") {
    const stim = events === "stim" ? stimChannels(header) : undefined;
    return plan({ events: [], warnings: [] }, { stim, ...liveIds(eventId, known, !!stim) });
  }
  if (events === "annotations") return plan(renumbered(eventsFromAnnotations(header), known));
  return survey(header, "", async (recording, call) => plan(await findEventsLazily(recording, call)), true);
}

/** Cuts an epoch around each event, corrects its baseline and drops the bad ones, as `mne.Epochs`. */
export const epochEvents: Step<
  EpochEventsOptions & {
    /** The events themselves, or where to find them. */
    events: EventSource;
  },
  EventEpochs<Own>,
  Cutting<
    [events: EventSource, options?: EpochEventsOptions],
    Pick<EventEpochs, "events" | "eventId" | "dropLog">
  >
> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "epochs",
  args: { events: sourceSchema },
  options: epochEventsSchema,
  check({ events }, sfreq): void {
    if (!sfreq && typeof events !== "string") parseEvents(events);
  },
  open: openEpochs,
});
