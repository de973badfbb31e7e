// Cuts a stream into epochs: windows of a fixed length, or around events as they come.

import { type Description, onlyEpochs } from "../../engine/batches";
import type { EpochsHeader, Header } from "../../engine/contract";
import { History } from "../../engine/history";
import type { Block, Node, Passing } from "../../engine/nodes";
import { dropEpochs } from "../../engine/nodes";
import type { Cut, LiveEvents } from "../../engine/operators";
import type { ParsedStep } from "../../engine/steps";
import { originOf } from "../../engine/stream-nodes";
import type { Head } from "../../model/chunk";
import { type Event, toMicroseconds } from "../../model/events";
import { transposed } from "../../model/layout";
import { roundHalfEven } from "../../model/numbers";
import { allocateUnset } from "../../model/samples";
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
      const notes = {
        annotations: bad.all,
        warnings: block.warnings ?? [],
        ...(unreliable && { unreliable }),
      };
      const batch = { ...(header as Description), data, shape, onsets, ...notes };
      if (!rejectsBad) return batch;
      const findBad = badAnnotationFinder(bad.all);
      return yield* dropEpochs(
        batch,
        Array.from(onsets, (onset) => [findBad(onset, onset + window / sfreq) ?? []].flat()),
      );
    },
  };
}

/** As `findEvents` with its defaults: a step up to a code is an event, and the level at the start is none. */
function triggersIn(
  data: Float64Array,
  times: number,
  rows: readonly number[],
  levels: number[],
  first: number,
): Event[] {
  const found: Event[] = [];
  for (const [i, row] of rows.entries()) {
    for (let t = 0; t < times; t++) {
      const id = Math.abs(Math.trunc(data[row * times + t]));
      const event = { sample: first + t, id };
      if (id > levels[i] && !found.some((each) => each.sample === event.sample && each.id === id))
        found.push(event);
      levels[i] = id;
    }
  }
  return found;
}

export function eventCutter(
  { step, cut, before, header, maxDelay }: Cutting,
  live: LiveEvents,
): Node<Block, Passing> {
  const { channels, window } = cut;
  const { first, guarded, stim = [] } = live;
  const [nChan, sfreq] = [before.shape[0], before.sfreq];
  const size = channels.length * window;
  const history = new History(nChan);
  const levels = stim.map(() => Number.POSITIVE_INFINITY);
  const bad = new BadSpans();
  let unreliable: UnreliableRuns | undefined;
  let waiting = [...(live.listed ?? [])];
  let recent: number[] = [];

  function reasonFor({ sample }: Event, origin: number): string[] {
    const start = sample + first;
    if (recent.includes(sample)) return ["DROP DUPLICATE"];
    recent.push(sample);
    if (start < history.first) return [start < 0 ? "NO_DATA" : "TOO_LATE"];
    const from = origin + (start + (guarded?.start ?? 0)) / sfreq;
    const over = guarded && badAnnotationFinder(bad.all)(from, from + guarded.length / sfreq);
    return over ? [over] : [];
  }

  function* process(block: Block): Work<Passing | undefined> {
    const times = block.data.length / nChan;
    const isPlanar = block.layout === "planar";
    const data = (isPlanar ? block.data : transposed(block.data, times)) as Float64Array;
    const origin = originOf(block, history.end);
    if (block.reliable) unreliable ??= new UnreliableRuns();
    if (block.reliable) unreliable?.take({ mask: block.reliable, nChan, isPlanar, first: history.end });
    bad.take(block, origin + history.first / sfreq);
    const annotated = live.stim || live.listed ? [] : (block.annotations ?? []);
    const marks = [
      ...triggersIn(data, times, stim, levels, history.end).map(({ sample, id }) => ({ sample, mark: id })),
      ...annotated.map(({ onset, description }) => ({
        sample: roundHalfEven(toMicroseconds(onset - origin, sfreq) * sfreq),
        mark: description,
      })),
    ];
    for (const { sample, mark } of marks) {
      const id = live.idOf(mark);
      if (id !== undefined) waiting.push({ sample, id });
    }
    history.append(data);
    const isDue = ({ sample }: Event): boolean => sample + first + window <= history.end;
    const due = waiting.filter(isDue).sort((a, b) => a.sample - b.sample);
    if (due.length > 0) waiting = waiting.filter((event) => !isDue(event));
    const dropLog = due.map((event) => reasonFor(event, origin));
    const events = due.filter((_, i) => dropLog[i].length === 0);
    const out = allocateUnset("float64", events.length * size);
    for (const [i, { sample }] of events.entries()) {
      const { data: kept, times: width, first: base } = history.view;
      for (const [k, row] of channels.entries()) {
        const from = row * width + sample + first - base;
        out.set(kept.subarray(from, from + window), i * size + k * window);
      }
    }
    const shares =
      unreliable &&
      Float64Array.from(
        events,
        ({ sample }) => (unreliable?.count(sample + first, window) ?? 0) / (nChan * window),
      );
    history.forgetBefore(history.end - Math.max(window, Math.ceil(maxDelay * sfreq) + 1 - first));
    unreliable?.forget(history.first);
    if (recent[0] + first < history.first)
      recent = recent.filter((sample) => sample + first >= history.first);
    const warnings = [...(block.warnings ?? []), ...live.warnings];
    if (dropLog.some(([reason]) => reason === "TOO_LATE")) {
      const message = `An annotation came more than ${maxDelay} s after its samples, so it got no epoch. Pass a longer maxDelay.`;
      warnings.push({ code: "ANNOTATION_LATE", message });
    }
    if (due.length + warnings.length === 0 && !shares) return undefined;
    const onsets = Float64Array.from(events, ({ sample }) => origin + sample / sfreq);
    const notes = { annotations: bad.all, dropLog, warnings, ...(shares && { unreliable: shares }) };
    return {
      ...onlyEpochs(header as Description, []),
      data: out,
      shape: [events.length, channels.length, window],
      onsets,
      events,
      ...notes,
    };
  }
  return { step, latency: Math.max(first + window - 1, 0) / sfreq, peek: () => Number.NaN, process };
}
