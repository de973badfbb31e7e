import * as z from "zod/mini";
import type { Header, LazyRecording, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { History } from "../../engine/history";
import { type Sequential, type SequentialOutput, survey } from "../../engine/operators";
import type { DetectorStep, FittedOptions } from "../../engine/signatures";
import { mergeAnnotations } from "../../model/annotations";
import { percent } from "../../model/figures";
import { type CallOptions, callShape, type Picks, picks, positive, tied } from "../../model/options";
import { segmentsOf } from "../../model/segments";
import { addSpan, annotationsOf, type Spans, totalLength } from "../../model/spans";
import { show } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { perform, type Work } from "../../native/work";
import { type Distances, distanceMeter, fitQuiet, quietModel, Windows } from "./quiet-model";
import { type Excerpt, pieceLength } from "./sampling";

const CALLER = "annotateArtifacts";
const DESCRIPTION = "BAD_artifact";

export interface AnnotateArtifactsOptions extends CallOptions {
  /** How many standard deviations from the quiet windows a window is marked at. Lower marks more. Default: 4. */
  threshold?: number;
  /** The channels to judge, less the bad ones. Default: the EEG channels. */
  picks?: Picks;
}

const schema = tied<AnnotateArtifactsOptions>()(
  z.strictObject({ threshold: z._default(positive, 4), picks: z.optional(picks), ...callShape }),
);

export interface ArtifactAnnotations {
  /** The "BAD_artifact" spans. */
  annotations: Annotation[];
  warnings: Warning[];
}

interface Criterion {
  windows: Windows;
  /** The recording's channels that are judged. */
  rows: number[];
  threshold: number;
  measure(powers: Float64Array): Distances;
}

/** Goes through the windows of one segment, which begins at the sample `start`. */
class Marker {
  /** The first sample of the next window. Nothing before it will be marked any more. */
  next: number;
  #markedUntil: number;
  #isLastBad = false;

  /** `mark` gets spans in order, which touch but don't overlap, and the judged channel that is most to blame. */
  constructor(
    private readonly criterion: Criterion,
    start: number,
    private readonly mark: (from: number, to: number, worst?: number) => void,
  ) {
    this.next = start;
    this.#markedUntil = start;
  }

  /** Judges the whole windows of samples that begin at `next`. */
  *take(excerpt: Excerpt): Work {
    const { windows, threshold, measure } = this.criterion;
    const { scores, worst } = measure(yield* windows.powers(excerpt));
    for (const [w, score] of scores.entries()) {
      this.#isLastBad = score > threshold;
      if (this.#isLastBad) {
        const from = Math.max(this.next, this.#markedUntil);
        this.#markedUntil = this.next + windows.length;
        this.mark(from, this.#markedUntil, worst[w]);
      }
      this.next += windows.hop;
    }
  }

  /** What is too short for a window goes with the last one. */
  finish(end: number): void {
    if (this.#isLastBad && end > this.#markedUntil) this.mark(this.#markedUntil, end);
  }
}

function lossWarnings(share: number, blame: readonly number[], chNames: readonly string[]): Warning[] {
  if (!(share > 0.5)) return [];
  const most = Math.max(...blame);
  const part = most / blame.reduce((a, b) => a + b);
  const message =
    `${CALLER} marked ${percent(share)} of the time as ${DESCRIPTION}. The worst channel in ${percent(part)} of that was ` +
    `${show(chNames[blame.indexOf(most)])}. Check its contact and mark it as bad, raise threshold, or fit the step again.`;
  return [{ code: "MOST_REJECTED", message }];
}

async function findArtifacts(
  recording: LazyRecording,
  criterion: Criterion,
  call: CallOptions,
): Promise<ArtifactAnnotations> {
  const { header } = recording;
  const { rows, windows } = criterion;
  const own = { caller: CALLER, chNames: rows.map((row) => header.chNames[row]), rows: [...rows.keys()] };
  const most = Math.max(pieceLength(header.sfreq, rows.length), windows.length);
  const [spans, blame]: [Spans, number[]] = [[], rows.map(() => 0)];
  let marked = 0;
  const segments = segmentsOf(header);
  for (const { start, length } of segments) {
    const marker = new Marker(criterion, start, (from, to, worst) => {
      addSpan(spans, from, to);
      marked += to - from;
      if (worst !== undefined) blame[worst]++;
    });
    while (marker.next + windows.length <= start + length) {
      const piece = { start: marker.next, length: Math.min(most, start + length - marker.next) };
      const data = await recording.read(rows, piece);
      await perform(
        marker.take({ ...own, data, shape: [rows.length, piece.length], firstSample: piece.start }),
        call,
      );
    }
    marker.finish(start + length);
  }
  return {
    annotations: annotationsOf(spans, header.sfreq, DESCRIPTION),
    warnings: [...header.warnings, ...lossWarnings(marked / totalLength(segments), blame, own.chNames)],
  };
}

/** Holds the samples back until they are judged, so that an epoch is never cut before its mark has come. */
function liveMarker({ chNames, sfreq }: Header, criterion: Criterion): Sequential {
  const { rows, windows } = criterion;
  function start(): ReturnType<Sequential["start"]> {
    const history = new History(chNames.length);
    const spans: Spans = [];
    const marker = new Marker(criterion, 0, (from, to) => void spans.push(from, to));
    function release(until: number): SequentialOutput {
      const data = history.read({ start: history.first, length: until - history.first });
      history.forgetBefore(until);
      return { data, annotations: annotationsOf(spans.splice(0), sfreq, DESCRIPTION) };
    }
    return {
      *process(block): Work<SequentialOutput> {
        history.append(block.data);
        const length = history.end - marker.next;
        if (length >= windows.length) {
          const data = history.read({ start: marker.next, length });
          const shape = [chNames.length, length];
          yield* marker.take({ caller: CALLER, data, shape, chNames, rows, firstSample: marker.next });
        }
        return release(marker.next);
      },
      *flush(): Work<SequentialOutput> {
        marker.finish(history.end);
        return release(history.end);
      },
    };
  }
  return { kind: "sequential", annotates: true, latency: windows.length - 1, start };
}

/** Learns what the recording's quiet stretches are like, and marks movement, muscle and dropouts as "BAD_artifact". */
export const annotateArtifacts: DetectorStep<AnnotateArtifactsOptions & FittedOptions, ArtifactAnnotations> =
  defineStep({
    name: CALLER,
    takes: ["recording"],
    gives: "same",
    options: schema,
    learning: {
      model: quietModel,
      fit: (data, options, call) => fitQuiet(CALLER, data, options.picks, call),
    },
    open(header, { threshold }, { model, rows, mode }): Plan {
      const used = [...rows.keys()].filter((i) => !header.bads.includes(header.chNames[rows[i]]));
      if (used.length === 0)
        return { header, operators: [], found: { annotations: [], warnings: header.warnings } };
      const criterion = {
        windows: new Windows(header.sfreq),
        rows: used.map((i) => rows[i]),
        threshold,
        measure: distanceMeter(model, used, rows.length),
      };
      if (mode === "stream") return { header, operators: [liveMarker(header, criterion)] };
      return survey(header, "", async (recording, call) => {
        const found = await findArtifacts(recording, criterion, call);
        const annotations = mergeAnnotations(header.annotations, found.annotations);
        return { header: { ...header, annotations, warnings: found.warnings }, operators: [], found };
      });
    },
  });
