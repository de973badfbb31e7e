// What cleaning took out: the pipeline's recording, over what it would have been without the steps that clean.

import type { ParsedStep } from "../engine/steps";
import { dataChannels, range } from "../model/channels";
import { clock, lapse, median, percent, quantity, roundUp, shorten } from "../model/figures";
import { addSpan, type Spans } from "../model/spans";
import type { FullRecording, Samples } from "../model/types";
import { html, type Markup } from "./markup";
import { across, line, plot, rowLabel, timeTicks } from "./plot";
import { toShow } from "./signals";
import type { Span } from "./steps";
import { lane } from "./timeline";
import { outline } from "./traces";

/** Steps that take something out of the samples, and keep their channels and rate. */
const CLEANING: readonly string[] = [
  "removeBlinks",
  "zapline",
  "ica",
  "regressEog",
  "applyProj",
  "interpolateBads",
];
const MARKING: readonly string[] = ["annotateArtifacts", "annotateMuscle", "annotateAmplitude"];
/** Steps that measure their input, so that the two recordings would differ in scale after them. */
const MEASURING: readonly string[] = ["zscore"];
const SECONDS = 15;
const MOST_TRACES = 12;
const PITCH = 64;
const LANE = 20;

export interface Removal {
  cleaned: FullRecording;
  uncleaned: FullRecording;
  /** The time of their first sample in the file. */
  origin: number;
}

/** The steps have their models. Undefined unless one of them cleans or marks the recording. */
export async function findRemoval(
  steps: readonly ParsedStep[],
  run: (steps: readonly ParsedStep[]) => Promise<FullRecording>,
  origin: number,
): Promise<Removal | undefined> {
  const end = steps.findIndex(
    ({ name, definition }) => definition.gives !== "same" || MEASURING.includes(name),
  );
  const own = end < 0 ? steps : steps.slice(0, end);
  if (!own.some(({ name }) => CLEANING.includes(name) || MARKING.includes(name))) return undefined;
  const cleaned = await run(own);
  const uncleaned = await run(own.filter(({ name }) => !CLEANING.includes(name) && !MARKING.includes(name)));
  return `${cleaned.shape}` === `${uncleaned.shape}` ? { cleaned, uncleaned, origin } : undefined;
}

function stretchOf({ data, shape, sfreq }: FullRecording, row: number, { from, to }: Span): Samples {
  const [start, end] = [from, to].map(
    (time) => row * shape[1] + Math.min(Math.round(time * sfreq), shape[1]),
  );
  return data.subarray(start, end);
}

/** For each second, the largest difference between the two. A channel that was replaced differs throughout, so it doesn't count. */
function removedBySecond({ cleaned, uncleaned }: Removal, rows: readonly number[]): number[] {
  const own = rows.filter((row) => !uncleaned.bads.includes(cleaned.chNames[row]));
  return range(Math.ceil(cleaned.shape[1] / cleaned.sfreq)).map((from) => {
    let most = 0;
    for (const row of own) {
      const [is, was] = [cleaned, uncleaned].map((each) => stretchOf(each, row, { from, to: from + 1 }));
      for (let t = 0; t < is.length; t++) most = Math.max(most, Math.abs(is[t] - was[t]));
    }
    return most;
  });
}

function badSpans({ annotations, shape, sfreq }: FullRecording): Span[] {
  const spans: Spans = [];
  const bad = annotations.filter(({ description, duration }) => /^bad/i.test(description) && duration > 0);
  for (const { onset, duration } of bad.sort((a, b) => a.onset - b.onset))
    addSpan(spans, Math.max(onset, 0), Math.min(onset + duration, shape[1] / sfreq), 1 / sfreq);
  return range(spans.length / 2).map((i) => ({ from: spans[2 * i], to: spans[2 * i + 1] }));
}

/** The stretch with the most seconds that lost something, and if possible with one that is marked. */
function chooseView(isChanged: readonly boolean[], bad: readonly Span[], duration: number): Span {
  const isBad = new Uint8Array(isChanged.length);
  for (const { from, to } of bad) isBad.fill(1, Math.floor(from), Math.ceil(to));
  let [best, most] = [0, -1];
  for (let from = 0; from === 0 || from + SECONDS <= duration; from++) {
    const changed = range(SECONDS).filter((i) => isChanged[from + i] && !isBad[from + i]).length;
    const merit = changed + (isBad.subarray(from + 1, from + SECONDS - 1).includes(1) ? SECONDS / 3 : 0);
    if (merit > most) [best, most] = [from, merit];
  }
  return { from: best, to: Math.min(best + SECONDS, duration) };
}

function overlay(
  { cleaned, uncleaned, origin }: Removal,
  rows: readonly number[],
  bad: readonly Span[],
  view: Span,
): Markup {
  const isBad = (row: number): boolean => uncleaned.bads.includes(cleaned.chNames[row]);
  const shown = toShow(rows, isBad, MOST_TRACES);
  const traces = shown.map((row) => {
    const [is, was] = [cleaned, uncleaned].map((each) => outline(stretchOf(each, row, view)));
    const middle = median(is.map(([, x]) => x));
    return { row, is, was, middle, size: median(is.map(([, x]) => Math.abs(x - middle))) };
  });
  const bar = roundUp(12 * (median(traces.map(({ size }) => size).filter((size) => size > 0)) || 1));
  const height = (shown.length + 1) * PITCH;
  const placed = (points: [number, number][], middle: number, i: number): [number, number][] =>
    points.map(([at, x]) => [at, PITCH * (i + 1 - Math.min(Math.max((x - middle) / bar / 2, -1.25), 1.25))]);
  const lines = [
    traces.map(({ was, middle }, i) => line(placed(was, middle, i), "hot pale")),
    traces.map(({ is, middle }, i) => line(placed(is, middle, i), "after")),
  ];
  const share = (time: number): number =>
    Math.min(Math.max((time - view.from) / (view.to - view.from), 0), 1);
  const shades = bad
    .filter(({ from, to }) => to > view.from && from < view.to)
    .map(
      ({ from, to }) =>
        html`<rect class="warn" opacity=".15" x="${across(share(from))}" width="${across(share(to) - share(from))}" height="${height}"/>`,
    );
  const marks = [
    shades,
    traces.map(({ row }, i) =>
      rowLabel(shorten(cleaned.chNames[row], 13), (i + 1) * PITCH, isBad(row) ? "hot" : ""),
    ),
    html`<g transform="translate(8)"><line class="bar" x1="100%" x2="100%" y1="${0.75 * PITCH}" y2="${1.25 * PITCH}"/>
      <text x="100%" dx="5" y="${PITCH + 4}">${quantity(bar, cleaned.chUnits[shown[0]])}</text></g>`,
  ];
  const ticks = timeTicks(origin + view.from, origin + view.to);
  return html`<figure class="traces">${plot({ title: "What was removed", height, ticks }, lines, marks)}</figure>`;
}

export function removed(removal: Removal): Markup {
  const { cleaned, origin } = removal;
  const data = dataChannels(cleaned);
  const rows = data.filter((row) => cleaned.chTypes[row] === cleaned.chTypes[data[0]]);
  const duration = cleaned.shape[1] / cleaned.sfreq;
  const amounts = removedBySecond(removal, rows);
  // Some steps change every sample a little.
  const least = Math.max(2 * median(amounts), median(amounts.filter((amount) => amount > 0)) / 2 || 0);
  const isChanged = amounts.map((amount) => amount > least);
  const bad = badSpans(cleaned);
  const view = chooseView(isChanged, bad, duration);
  const lost = bad.reduce((sum, { from, to }) => sum + to - from, 0);
  const lanes: [string, Span[], string][] = [
    [
      "most removed",
      range(amounts.length)
        .filter((i) => isChanged[i])
        .map((from) => ({ from, to: from + 1 })),
      "hot",
    ],
    ["marked BAD", bad, "warn"],
    ["shown below", [view], "after"],
  ];
  const overview = lanes.map(([label, spans, style], i) => [
    rowLabel(label, (i + 0.5) * LANE, "name"),
    lane(
      spans.map(({ from, to }) => ({ onset: from, duration: to - from })),
      duration,
      (i + 0.5) * LANE,
      style,
    ),
  ]);
  const frame = {
    title: "Where it was removed",
    height: lanes.length * LANE + 2,
    ticks: timeTicks(origin, origin + duration),
  };
  return html`<p class="note">${percent(1 - lost / duration)} of the time is kept, and ${lapse(lost)} is marked BAD.
    From ${clock(origin + view.from)}: the result is blue, and where red shows, the cleaning steps took it out. BAD spans are shaded.</p>
    <figure class="traces">${plot(frame, [], overview)}</figure>${rows.length > 0 && overlay(removal, rows, bad, view)}`;
}
