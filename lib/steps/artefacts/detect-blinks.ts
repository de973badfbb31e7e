import * as z from "zod/mini";
import type { Header, LazyRecording, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { History } from "../../engine/history";
import { type Sequential, type SequentialOutput, survey } from "../../engine/operators";
import type { DetectorStep, FittedOptions } from "../../engine/signatures";
import { mergeAnnotations } from "../../model/annotations";
import { type CallOptions, callShape, type Picks, picks, tied } from "../../model/options";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { Annotation, Warning } from "../../model/types";
import { perform, type Work } from "../../native/work";
import { blinkModel, describeBlinks, fitBlinks } from "./blink-model";
import { BlinkSearch } from "./blink-search";
import { type Excerpt, pieceLength, piecesOf } from "./sampling";

const CALLER = "detectBlinks";
/** A stream is searched anew after this many seconds. */
const HOP_SECONDS = 0.1;

export interface DetectBlinksOptions extends CallOptions {
  /** The channels to look at, less the bad ones. Default: the EEG channels. */
  picks?: Picks;
}

const schema = tied<DetectBlinksOptions>()(z.strictObject({ picks: z.optional(picks), ...callShape }));

export interface BlinkAnnotations {
  /** A "blink" for each, over the time that it is above half its height. */
  annotations: Annotation[];
  /** The sample at which each is highest. */
  peaks: number[];
  warnings: Warning[];
}

type Found = Omit<BlinkAnnotations, "warnings">;

/** Adds the blinks that peak in `wanted`. The excerpt has the search's sight around that, where the segment does. */
function* addBlinks(found: Found, search: BlinkSearch, excerpt: Excerpt, wanted: Stretch): Work {
  const { step, rate } = search.grid;
  const [{ first, blinks }] = yield* search.search(excerpt, [{ start: 0, length: excerpt.shape[1] }]);
  const origin = (excerpt.firstSample + first) / step;
  for (const { peak, from, to } of blinks) {
    const sample = (origin + peak) * step;
    if (sample < wanted.start || sample >= wanted.start + wanted.length) continue;
    found.peaks.push(sample);
    found.annotations.push({
      onset: (origin + from) / rate,
      duration: (to - from) / rate,
      description: "blink",
    });
  }
}

/** Every blink of a recording, which is read a piece at a time. */
export async function findBlinks(
  recording: LazyRecording,
  search: BlinkSearch,
  call: CallOptions,
): Promise<Found> {
  const { header } = recording;
  const { rows, sight } = search;
  const own = { caller: CALLER, chNames: rows.map((row) => header.chNames[row]), rows: [...rows.keys()] };
  const found: Found = { annotations: [], peaks: [] };
  for (const segment of segmentsOf(header)) {
    for (const piece of piecesOf([segment], pieceLength(header.sfreq, rows.length))) {
      const start = Math.max(piece.start - sight, segment.start);
      const length = Math.min(piece.start + piece.length + sight, segment.start + segment.length) - start;
      const data = await recording.read(rows, { start, length });
      const excerpt = { ...own, data, shape: [rows.length, length], firstSample: start };
      await perform(addBlinks(found, search, excerpt, piece), call);
    }
  }
  return found;
}

function liveDetector({ chNames, sfreq }: Header, search: BlinkSearch): Sequential {
  const { rows, sight } = search;
  const hop = Math.ceil(HOP_SECONDS * sfreq);
  function start(): ReturnType<Sequential["start"]> {
    const history = new History(chNames.length);
    let done = 0;
    function* searchUntil(until: number): Work<SequentialOutput> {
      const found: Found = { annotations: [], peaks: [] };
      for (; done < until; done += hop) {
        const firstSample = Math.max(done - sight, 0);
        const length = Math.min(done + hop + sight, history.end) - firstSample;
        const data = history.read({ start: firstSample, length });
        const excerpt = { caller: CALLER, data, shape: [chNames.length, length], chNames, rows, firstSample };
        yield* addBlinks(found, search, excerpt, { start: done, length: hop });
      }
      history.forgetBefore(done - sight);
      return { annotations: found.annotations };
    }
    return {
      process({ data }): Work<SequentialOutput> {
        history.append(data);
        return searchUntil(history.end - sight - hop + 1);
      },
      flush: () => searchUntil(history.end),
    };
  }
  return { kind: "sequential", annotates: true, keepsSamples: true, latency: 0, start };
}

/** Finds blinks in the EEG itself, whatever their sign, so it needs no EOG channel. As a step, it adds "blink" annotations. */
export const detectBlinks: DetectorStep<DetectBlinksOptions & FittedOptions, BlinkAnnotations> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: schema,
  learning: {
    model: blinkModel,
    summary: describeBlinks,
    fit: (data, options, call) => fitBlinks(CALLER, data, options.picks, call),
  },
  open(header, _, { model, rows, mode }): Plan {
    const search = model.blinks && new BlinkSearch(header, model.blinks, rows);
    const { warnings } = header;
    if (!search?.rows.length)
      return { header, operators: [], found: { annotations: [], peaks: [], warnings } };
    if (mode === "stream") return { header, operators: [liveDetector(header, search)] };
    return survey(header, "", async (recording, call) => {
      const found = await findBlinks(recording, search, call);
      const annotations = mergeAnnotations(header.annotations, found.annotations);
      return { header: { ...header, annotations }, operators: [], found: { ...found, warnings } };
    });
  },
});
