// Cuts a stream into epochs: windows of a fixed length, or around events as they come.

import type { Description } from "../../engine/batches";
import type { EpochsHeader, Header } from "../../engine/contract";
import { History } from "../../engine/history";
import type { Block, Node, Passing } from "../../engine/nodes";
import { dropEpochs } from "../../engine/nodes";
import type { Cut, LiveEvents } from "../../engine/operators";
import type { ParsedStep } from "../../engine/steps";
import { originOf } from "../../engine/stream-nodes";
import type { Head } from "../../model/chunk";
import { type Event, toMicroseconds } from "../../model/events";
import { merged } from "../../model/merged";
import { roundHalfEven } from "../../model/numbers";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import type { Annotation, Dtype } from "../../model/types";
import type { OutputTarget } from "../../native/processor";
import { UnreliableRuns } from "../../native/unreliable";
import type { Work } from "../../native/work";
import { badAnnotationFinder, isBad } from "../../steps/events/rejection";
import { EpochCutter } from "../../stream/epocher";
import { PREVIEW, RUN } from "../../stream/stage";

export interface Cutting {
  step: ParsedStep;
  cut: Cut;
  before: Header;
  header: EpochsHeader;
  /** Seconds that an annotation may come after its samples. */
  maxDelay: number;
}

/** The BAD annotations that epochs to come may still lie under. */
class BadSpans {
  all: Annotation[] = [];

  take({ annotations = [] }: Block, since: number): void {
    if (annotations.length + this.all.length === 0) return;
    const isOver = ({ onset, duration }: Annotation): boolean => onset + duration < since;
    if (annotations.some(isBad) || this.all.some(isOver))
      this.all = [...this.all, ...annotations.filter(isBad)].filter((each) => !isOver(each));
  }
}

export function windowCutter(
  { step, cut, before, header }: Cutting,
  { hop, rejectsBad }: { hop: number; rejectsBad?: boolean },
  dtype: Dtype,
  target: () => OutputTarget,
): Node<Block, Passing> {
  const { window } = cut;
  const stage = new EpochCutter(step.label, { grid: () => ({ window, hop }), dtype });
  const [nChan, sfreq] = [before.shape[0], before.sfreq];
  const headOf = (times: number): Head => ({
    times,
    nChan,
    sfreq,
    dtype: "float64",
    key: undefined,
    channels: undefined,
    reset: false,
  });
  const bad = new BadSpans();
  return {
    step,
    latency: (window - 1) / sfreq,
    peek: (times) => stage[PREVIEW](headOf(times)).times / window,
    close: () => stage.reset(),
    *process(block): Work<Passing | undefined> {
      const head = headOf(block.data.length / nChan);
      bad.take(block, block.offset - window / sfreq);
      const { data, shape, onsets, unreliable } = stage[RUN](block, head, stage[PREVIEW](head), target());
      if (shape[0] === 0 && !unreliable && !block.warnings?.length) return undefined;
      const own = { data, shape, onsets, annotations: bad.all, warnings: block.warnings ?? [] };
      const batch: Passing = merged(header as Description, own);
      if (unreliable) batch.unreliable = unreliable;
      if (!rejectsBad) return batch;
      const findBad = badAnnotationFinder(bad.all);
      return yield* dropEpochs(
        batch,
        Array.from(onsets, (onset) => [findBad(onset, onset + window / sfreq) ?? []].flat()),
      );
    },
  };
}

type View = History["view"];

/** As `findEvents` with its defaults: a step up to a code is an event, and the level at the start is none. */
function triggersIn(
  { data, times, first }: View,
  { start, length }: Stretch,
  rows: readonly number[],
  levels: number[],
): Event[] {
  const found: Event[] = [];
  for (let i = 0; i < rows.length; i++) {
    for (let sample = start; sample < start + length; sample++) {
      const id = Math.abs(Math.trunc(data[rows[i] * times + sample - first]));
      if (id > levels[i] && !found.some((each) => each.sample === sample && each.id === id))
        found.push({ sample, id });
      levels[i] = id;
    }
  }
  return found;
}

/** [starts, channels, window] */
function windowsOf({ data, times, first }: View, { channels, window }: Cut, starts: number[]): Float64Array {
  const out = allocateUnset("float64", starts.length * channels.length * window);
  let to = 0;
  for (const start of starts) {
    for (const row of channels) {
      const from = row * times + start - first;
      out.set(data.subarray(from, from + window), to);
      to += window;
    }
  }
  return out;
}

export function eventCutter(
  { step, cut, before, header, maxDelay }: Cutting,
  live: LiveEvents,
): Node<Block, Passing> {
  const { channels, window } = cut;
  const { first, guarded, stim } = live;
  const [nChan, sfreq] = [before.shape[0], before.sfreq];
  const keptSamples = Math.max(window, Math.ceil(maxDelay * sfreq) + 1 - first);
  const history = new History(nChan);
  const levels = stim?.map(() => Number.POSITIVE_INFINITY) ?? [];
  const bad = new BadSpans();
  const isDue = ({ sample }: Event): boolean => sample + first + window <= history.end;
  let unreliable: UnreliableRuns | undefined;
  let waiting = [...(live.listed ?? [])];
  let recent: number[] = [];

  function wait(sample: number, mark: number | string): void {
    const id = live.idOf(mark);
    if (id !== undefined) waiting.push({ sample, id });
  }

  function take(block: Block, origin: number): void {
    const { layout, reliable, annotations } = block;
    const start = history.end;
    if (reliable) {
      unreliable ??= new UnreliableRuns();
      unreliable.take({ mask: reliable, nChan, isPlanar: layout === "planar", first: start });
    }
    bad.take(block, origin + history.first / sfreq);
    history.append(block.data, layout);
    if (stim) {
      const added = { start, length: history.end - start };
      for (const { sample, id } of triggersIn(history.view, added, stim, levels)) wait(sample, id);
    } else if (annotations && !live.listed) {
      for (const { onset, description } of annotations)
        wait(roundHalfEven(toMicroseconds(onset - origin, sfreq) * sfreq), description);
    }
  }

  function reasonFor({ sample }: Event, origin: number): string[] {
    const start = sample + first;
    if (recent.includes(sample)) return ["DROP DUPLICATE"];
    recent.push(sample);
    if (start < history.first) return [start < 0 ? "NO_DATA" : "TOO_LATE"];
    if (!guarded || bad.all.length === 0) return [];
    const from = origin + (start + guarded.start) / sfreq;
    const over = badAnnotationFinder(bad.all)(from, from + guarded.length / sfreq);
    return over ? [over] : [];
  }

  /** The epochs that are complete, if any, and what there is to say. */
  function cutDue(block: Block, origin: number): Passing {
    const due = waiting.filter(isDue).sort((a, b) => a.sample - b.sample);
    waiting = waiting.filter((event) => !isDue(event));
    const dropLog = due.map((event) => reasonFor(event, origin));
    const events = due.filter((_, i) => dropLog[i].length === 0);
    const starts = events.map(({ sample }) => sample + first);
    const warnings = live.warnings.slice();
    if (block.warnings) warnings.unshift(...block.warnings);
    if (dropLog.some((reasons) => reasons[0] === "TOO_LATE")) {
      const message = `An annotation came more than ${maxDelay} s after its samples, so it got no epoch. Pass a longer maxDelay.`;
      warnings.push({ code: "ANNOTATION_LATE", message });
    }
    const batch: Passing = merged(header as Description, {
      data: windowsOf(history.view, cut, starts),
      shape: [events.length, channels.length, window],
      onsets: new Float64Array(events.map(({ sample }) => origin + sample / sfreq)),
      events,
      annotations: bad.all,
      dropLog,
      warnings,
    });
    const runs = unreliable;
    if (runs) batch.unreliable = Float64Array.from(starts, (at) => runs.count(at, window) / (nChan * window));
    return batch;
  }

  // Most chunks complete no epoch. They leave next to no garbage, whose collection would delay those that do.
  function* process(block: Block): Work<Passing | undefined> {
    const origin = originOf(block, history.end);
    take(block, origin);
    const hasNews = waiting.some(isDue) || unreliable || live.warnings.length > 0 || block.warnings?.length;
    const batch = hasNews ? cutDue(block, origin) : undefined;
    history.forgetBefore(history.end - keptSamples);
    unreliable?.forget(history.first);
    if (recent.length > 0 && recent[0] + first < history.first)
      recent = recent.filter((sample) => sample + first >= history.first);
    return batch;
  }
  return { step, latency: Math.max(first + window - 1, 0) / sfreq, peek: () => Number.NaN, process };
}
