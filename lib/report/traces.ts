import { range } from "../model/channels";
import { clock, groupBy, median, plural, quantity, roundUp, shorten } from "../model/figures";
import type { Samples } from "../model/types";
import { kindOf } from "../quality/assess/flags";
import { html, type Markup } from "./markup";
import { line, plot, rowLabel, timeTicks } from "./plot";
import type { Signals } from "./signals";
import { toShow } from "./signals";

const MOST_TRACES = 24;
const SECONDS = 10;
const LEAST_SAMPLES = 64;
const COLUMNS = 500;
/** How many rows from its own a trace may go. */
const REACH = 1.25;

interface View {
  channels: number[];
  pieces: number[];
  from: number;
  to: number;
}

/** Pieces from the middle of the recording, of which none overlaps the one before. */
function chooseView({ labels, onsets, length, sfreq }: Signals): View {
  const channels = toShow(range(labels.length), (c) => labels[c].isFlagged, MOST_TRACES);
  const [duration, seconds] = [length / sfreq, Math.max(SECONDS, LEAST_SAMPLES / sfreq)];
  const first = Math.max(Math.floor((onsets.length - seconds / duration) / 2), 0);
  const from = onsets[first];
  const pieces = [first];
  for (let i = first + 1; onsets[i] < from + seconds - 1 / sfreq; i++)
    if (onsets[i] > onsets[pieces[pieces.length - 1]] + duration - 1.5 / sfreq) pieces.push(i);
  const to = Math.min(from + seconds, onsets[pieces[pieces.length - 1]] + duration);
  return { channels, pieces, from, to };
}

/** One channel's samples in the view, less their mean; NaN where there are none. */
function samplesIn(signals: Signals, { pieces, from, to }: View, channel: number): Samples {
  const { sfreq, onsets } = signals;
  const samples = new Float64Array(Math.max(Math.round((to - from) * sfreq), 1)).fill(Number.NaN);
  for (const piece of pieces) {
    const at = Math.max(Math.round((onsets[piece] - from) * sfreq), 0);
    if (at < samples.length) samples.set(signals.row(piece, channel).subarray(0, samples.length - at), at);
  }
  const finite = samples.filter(Number.isFinite);
  const mean = finite.reduce((sum, x) => sum + (x - finite[0]), 0) / finite.length + finite[0];
  return samples.map((x) => (Number.isFinite(x) ? x - mean : Number.NaN));
}

/** The lowest and the highest sample of each column, in their order, so that no spike is lost. */
export function outline(samples: Samples): [number, number][] {
  const size = Math.ceil(samples.length / COLUMNS);
  const points: [number, number][] = [];
  for (let start = 0; start < samples.length; start += size) {
    let [low, high] = [start, start];
    for (let t = start; t < Math.min(start + size, samples.length); t++) {
      if (samples[t] < samples[low] || Number.isNaN(samples[low])) low = t;
      if (samples[t] > samples[high] || Number.isNaN(samples[high])) high = t;
    }
    for (const t of new Set([Math.min(low, high), Math.max(low, high)]))
      points.push([t / samples.length, samples[t]]);
  }
  return points;
}

function panel(title: string, style: string, signals: Signals, view: View): Markup {
  const pitch = Math.max(Math.min(Math.floor(300 / view.channels.length), 110), 26);
  const traces = view.channels.map((c, i) => {
    const points = outline(samplesIn(signals, view, c));
    const peak = points.reduce((most, [, x]) => Math.max(most, Math.abs(x) || 0), 0);
    return { ...signals.labels[c], points, peak, y: (i + 1) * pitch };
  });
  const lines: Markup[] = [];
  const marks = traces.map(({ name, y, isFlagged }) =>
    rowLabel(shorten(name, 13), y, isFlagged ? "hot" : ""),
  );
  for (const group of groupBy(traces, kindOf).values()) {
    const typical = median(group.map(({ peak }) => peak).filter((peak) => peak > 0));
    const perPixel = (typical || 1) / (0.6 * pitch);
    for (const { points, y, isFlagged } of group) {
      const down = (x: number): number => y - Math.min(Math.max(x / perPixel, -REACH * pitch), REACH * pitch);
      const placed = points.map(([at, x]) => [at, down(x)] as const);
      // Flagged traces lie underneath, so that a wild one leaves its neighbours readable.
      if (isFlagged) lines.unshift(line(placed, "hot pale"));
      else lines.push(line(placed, style));
    }
    if (!typical) continue;
    const [{ y, unit, type }, bar] = [group[0], roundUp(0.65 * typical)];
    const [top, bottom] = [-0.5, 0.5].map((side) => (y + (side * bar) / perPixel).toFixed(1));
    marks.push(html`<g transform="translate(8)"><line class="bar" x1="100%" x2="100%" y1="${top}" y2="${bottom}"/>
      <text x="100%" dx="5" y="${y - 1}">${quantity(bar, unit)}</text>
      <text x="100%" dx="5" y="${y + 10}">${type}</text></g>`);
  }
  const height = Math.round((traces.length + 1) * pitch);
  const frame = { title: `Traces: ${title}`, height, ticks: timeTicks(view.from, view.to) };
  return html`<figure class="traces"><figcaption>${title}</figcaption>${plot(frame, lines, marks)}</figure>`;
}

export function traces(before: Signals, after: Signals | undefined): Markup {
  const view = chooseView(before);
  const [shown, all] = [view.channels.length, plural(before.labels.length, "channel")];
  return html`<p class="note">${clock(view.from)} to ${clock(view.to)}, ${shown < before.labels.length && `${shown} of `}${all}.
    Each trace is centred on its mean, and the plot cuts it off just past the next row. Flagged channels are red.</p>
    <div class="pair">${panel("Before", "before", before, view)}${after && panel("After", "after", after, view)}</div>`;
}
