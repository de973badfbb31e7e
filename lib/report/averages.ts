// Each class's average with its standard error, channel by channel, and as scalp maps.

import type { ParsedStep } from "../engine/steps";
import { range } from "../model/channels";
import { groupBy, plural, quantity, rounded, roundUp, shorten } from "../model/figures";
import type { CallOptions } from "../model/options";
import { type Average, className } from "../steps/features/average";
import { knownPositions } from "../steps/montage/spacing";
import { html, type Markup } from "./markup";
import { across, line, plot, rowLabel, type Tick } from "./plot";
import { HEAD_CLIP, scalpMapOf } from "./scalp";
import { featureStep, gainOf } from "./steps";
import type { Outcome } from "./trial";

/** The style of each class. Where there are more, those with the most epochs are drawn. */
const TONES = ["after", "hot", "good", "warn", "event", "before"];
const MOST_PANELS = 12;
const COLUMNS = 300;
const HEIGHT = 150;
const MAPS = 6;
const [LEAST_ELECTRODES, MOST_ELECTRODES] = [4, 512];

interface View {
  average: Average;
  /** Indices of the classes that are drawn, and their names. */
  classes: number[];
  names: string[];
  /** A value of the average as a physical quantity. */
  spell(value: number): string;
  /** What physical values are multiplied by in the average. */
  gain: number;
}

const largest = (values: readonly number[]): number =>
  values.reduce((most, value) => Math.max(most, value), 0);

function rowOf({ shape }: Average, values: Float64Array, k: number, channel: number): Float64Array {
  const at = (k * shape[1] + channel) * shape[2];
  return values.subarray(at, at + shape[2]);
}

/** The channels whose averages stand furthest out of their errors, in the recording's order. */
function clearest({ average, classes }: View, channels: readonly number[]): number[] {
  const power = (values: Float64Array, c: number): number =>
    classes.reduce((total, k) => total + rowOf(average, values, k, c).reduce((sum, x) => sum + x * x, 0), 0);
  return channels
    .map((c) => [c, power(average.data, c) / power(average.standardError, c) || 0])
    .sort((a, b) => b[1] - a[1])
    .slice(0, MOST_PANELS)
    .map(([c]) => c)
    .sort((a, b) => a - b);
}

const milliseconds = (time: number): string => rounded(Math.round(1e6 * time) / 1000, 6);

function ticksOf(from: number, to: number): Tick[] {
  const step = roundUp((to - from) / 7);
  return range(8)
    .map((i) => (Math.ceil(from / step - 1e-9) + i) * step)
    .filter((time) => time <= to + 1e-9)
    .map((time) => ({ at: (time - from) / (to - from), label: milliseconds(time) }));
}

function panels(view: View, channels: readonly number[]): Markup[] {
  const { average, classes, spell, gain } = view;
  const { data, standardError, times, chNames } = average;
  const [from, to] = [times[0], times[times.length - 1]];
  const place = (time: number): number => (time - from) / (to - from);
  const columns = [...groupBy(range(times.length), (t) => Math.round(COLUMNS * place(times[t]))).values()];
  // A column shows its largest value, so that a narrow peak keeps its height.
  const curves = channels.map((c) =>
    classes.map((k) => {
      const [mean, error] = [rowOf(average, data, k, c), rowOf(average, standardError, k, c)];
      return columns
        .map((column) => column.reduce((best, t) => (Math.abs(mean[t]) > Math.abs(mean[best]) ? t : best)))
        .map((t) => ({ x: place(times[t]), mean: mean[t], error: error[t] }));
    }),
  );
  const limit = largest(curves.flat(2).map(({ mean, error }) => Math.abs(mean) + error)) || gain;
  const down = (value: number): number => (HEIGHT / 2) * (1 - value / limit);
  const mark = gain * roundUp(limit / gain / 2.5);
  const marks = [
    [-mark, 0, mark].map((value) => {
      const y = Math.round(down(value));
      return html`<line class="${value ? "grid" : "axis"}" x2="100%" y1="${y}" y2="${y}"/>${rowLabel(value ? spell(value) : "0", y)}`;
    }),
    from < 0 &&
      to > 0 &&
      html`<line class="axis" x1="${across(place(0))}" x2="${across(place(0))}" y2="${HEIGHT}"/>`,
  ];
  return channels.map((c, i) => {
    const bands = curves[i].map((points, k) => {
      const edge = (side: number): [number, number][] =>
        points.map(({ x, mean, error }) => [x, down(mean + side * error)]);
      return line([...edge(1), ...edge(-1).reverse()], `band ${TONES[k]}`);
    });
    const means = curves[i].map((points, k) =>
      line(
        points.map(({ x, mean }) => [x, down(mean)] as const),
        `mean ${TONES[k]}`,
      ),
    );
    const name = shorten(chNames[c], 40);
    return html`<figure class="average"><figcaption>${name}</figcaption>
      ${plot({ title: `Averages: ${name}`, height: HEIGHT, ticks: ticksOf(from, to) }, [bands, means], marks)}</figure>`;
  });
}

/** Stretches of equal length from the event on, as samples. */
function mapWindows(times: Float64Array): number[][] {
  const later = range(times.length).filter((t) => times[t] >= 0);
  const shown = later.length >= MAPS ? later : range(times.length);
  return [...groupBy(shown, (t) => Math.floor((MAPS * (t - shown[0])) / shown.length)).values()];
}

async function maps(
  { average, classes, names, spell }: View,
  channels: readonly number[],
  call: CallOptions,
): Promise<Markup | undefined> {
  const { data, times, chTypes } = average;
  const placed = knownPositions(
    average,
    channels.filter((c) => chTypes[c] === "eeg"),
  );
  if (placed.size < LEAST_ELECTRODES || placed.size > MOST_ELECTRODES) return undefined;
  const draw = await scalpMapOf([...placed.values()], call);
  const windows = mapWindows(times);
  const spans = windows.map((own) =>
    [own[0], own[own.length - 1]].map((t) => Math.round(1000 * times[t])).join(" to "),
  );
  const levels = classes.map((k) =>
    windows.map((own) =>
      [...placed.keys()].map((c) => {
        const row = rowOf(average, data, k, c);
        return own.reduce((sum, t) => sum + row[t], 0) / own.length;
      }),
    ),
  );
  const limit = largest(levels.flat(2).map(Math.abs));
  const rows = levels.map(
    (own, k) =>
      html`<tr><th>${names[k]}</th>${own.map((values, w) => html`<td>${draw(values, limit, `${names[k]}, ${spans[w]} ms`)}</td>`)}</tr>`,
  );
  return html`<p class="note">The mean in each stretch over ${plural(placed.size, "electrode")}, seen from above with the nose up.
    Red is positive and blue negative, up to ${spell(limit)}. The colour fades where no electrode is near.</p>${HEAD_CLIP}
    <table class="maps"><tr><th></th>${spans.map((span) => html`<th>${span} ms</th>`)}</tr>${rows}</table>`;
}

export async function averages(
  average: Average,
  { steps, outcome }: { steps: readonly ParsedStep[]; outcome: Outcome },
  call: CallOptions,
): Promise<Markup> {
  const { counts, chNames, chTypes, chUnits, bads, eventId, times } = average;
  const good = range(chNames.length).filter((c) => !bads.includes(chNames[c]) && chTypes[c] !== "stim");
  const [channels] = [...groupBy(good, (c) => chTypes[c]).values()].sort((a, b) => b.length - a.length);
  if (!channels || times.length < 2)
    return html`<p class="note">There is no good channel with two samples to draw.</p>`;
  const classes = range(counts.length)
    .sort((a, b) => counts[b] - counts[a])
    .slice(0, TONES.length)
    .sort((a, b) => a - b);
  const names = classes.map((k) => shorten(className(eventId, average.classes[k]), 40));
  const features = featureStep(steps);
  const gain = gainOf(features ? steps.slice(0, steps.indexOf(features)) : steps);
  // Scaling takes the unit off the result, but the file's is still known.
  const inFile = outcome.after?.labels.find(({ name }) => name === chNames[channels[0]])?.unit;
  const unit = gain ? chUnits[channels[0]] || inFile || "" : "a.u.";
  const view: View = {
    average,
    classes,
    names,
    gain: gain ?? 1,
    spell: (value) => quantity(value / (gain ?? 1), unit),
  };
  const shown = clearest(view, channels);
  const notes = [
    `The mean of each class's epochs${outcome.isAverageOfExcerpt ? " in the excerpt" : ""}, with one standard error to either side, against milliseconds from the event.`,
    shown.length < channels.length &&
      `These are the ${shown.length} of ${channels.length} ${chTypes[channels[0]]} channels that stand furthest out of their errors.`,
    classes.length < counts.length &&
      `Only the ${classes.length} largest of ${counts.length} classes are drawn.`,
    bads.length > 0 && "Bad channels are left out.",
  ];
  return html`<p class="note">${notes.filter(Boolean).join(" ")}</p>
    <p>${classes.map((k, i) => html`<span class="key ${TONES[i]}">${names[i]} <small>${plural(counts[k], "epoch")}</small></span> `)}</p>
    <div class="panels">${panels(view, shown)}</div>${await maps(view, channels, call)}`;
}
