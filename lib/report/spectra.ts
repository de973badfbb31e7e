import { range } from "../model/channels";
import { groupBy, lapse, median, plural, rounded, roundUp, shorten, spread } from "../model/figures";
import type { CallOptions } from "../model/options";
import { kindOf } from "../quality/assess/flags";
import { psd } from "../steps/spectra/psd";
import { html, type Markup } from "./markup";
import { line, plot, rowLabel } from "./plot";
import type { Signals } from "./signals";
import { toShow } from "./signals";

const MOST_PIECES = 60;
const MOST_LINES = 32;
const WINDOW_SECONDS = 4;
const LEAST_WINDOW = 8;
const COLUMNS = 250;
const HEIGHT = 240;
const MOST_DECIBELS = 120;
/** The unit that a density is stated in, and its size. */
const REFERENCES = new Map<string, [string, number]>([
  ["V", ["µV", 1e-6]],
  ["T", ["fT", 1e-15]],
  ["T/m", ["(fT/cm)", 1e-13]],
]);

export interface Spectrum {
  freqs: number[];
  unit: string;
  /** Decibels; NaN for no power, or no finite piece. */
  curves: { levels: number[]; isFlagged: boolean }[];
}

/** Welch's density of each channel, averaged over the pieces in which it is finite. */
export async function spectrumOf(
  signals: Signals,
  channels: readonly number[],
  pieces: readonly number[],
  call: CallOptions,
): Promise<Spectrum | undefined> {
  const { sfreq, length, labels } = signals;
  const nFft = Math.min(length, Math.max(Math.round(WINDOW_SECONDS * sfreq), 8 * LEAST_WINDOW));
  if (nFft < LEAST_WINDOW) return undefined;
  const stated = labels[channels[0]].unit;
  const [unit, size] = REFERENCES.get(stated) ?? [stated || "unit", 1];
  const spectrum: Spectrum = {
    freqs: range(nFft >> 1).map((k) => ((k + 1) * sfreq) / nFft),
    unit,
    curves: [],
  };
  for (const c of channels) {
    const rows = pieces.map((piece) => signals.row(piece, c)).filter((row) => row.every(Number.isFinite));
    if (rows.length === 0) continue;
    const data = new Float64Array(rows.length * length);
    for (const [i, row] of rows.entries()) {
      data.set(
        row.map((x) => x - row[0]),
        i * length,
      );
    }
    const options = { method: "welch", window: "hann", nFft, nOverlap: nFft >> 1, ...call } as const;
    const { data: power, shape } = await psd({ data, shape: [rows.length, length], sfreq }, options);
    const levels = spectrum.freqs.map((_, k) => {
      const mean = rows.reduce((sum, _row, i) => sum + power[i * shape[1] + k + 1], 0) / rows.length;
      return mean > 0 ? 10 * Math.log10(mean / size ** 2) : Number.NaN;
    });
    spectrum.curves.push({ levels, isFlagged: labels[c].isFlagged });
  }
  return spectrum;
}

const middleOf = ({ freqs, curves }: Spectrum): number[] =>
  freqs.map((_, k) => median(curves.map(({ levels }) => levels[k])));

/** Round limits that hold the spectra's medians, with room for the channels around them. */
function levelRange(spectra: readonly Spectrum[]): [number, number] {
  const levels = Float64Array.from(spectra.flatMap(middleOf).filter(Number.isFinite)).sort();
  const top = 10 * Math.ceil(levels[levels.length - 1] / 10 + 1.5);
  return [Math.max(10 * Math.floor(levels[0] / 10 - 0.5), top - MOST_DECIBELS), top];
}

function panel(title: string, style: string, spectrum: Spectrum, all: readonly Spectrum[]): Markup {
  const { freqs, curves, unit } = spectrum;
  const [bottom, top] = levelRange(all.filter((other) => other.unit === unit));
  if (!Number.isFinite(top))
    return html`<figure><figcaption>${title}</figcaption><p class="note">No power to show: the samples are constant or not finite.</p></figure>`;
  const low = Math.min(...all.map((each) => each.freqs[0]));
  const high = Math.max(...all.map((each) => each.freqs[each.freqs.length - 1]));
  const place = (freq: number): number => Math.log(freq / low) / Math.log(high / low);
  const down = (level: number): number => (HEIGHT * (top - level)) / (top - bottom);
  const columns = [...groupBy(range(freqs.length), (k) => Math.round(COLUMNS * place(freqs[k]))).values()];
  // Each column shows its highest bin, so that a mains line keeps its height.
  const curve = (levels: number[], look: string): Markup =>
    line(
      columns.map((bins) => {
        const k = bins.reduce((best, bin) => (levels[bin] > levels[best] ? bin : best));
        return [place(freqs[k]), down(levels[k])] as const;
      }),
      look,
    );
  const ticks = range(36)
    .map((i) => [1, 2, 5][i % 3] * 10 ** (Math.floor(i / 3) - 5))
    .filter((freq, i) => freq >= low && freq <= high && (high / low < 2000 || i % 3 === 0))
    .map((freq) => ({ at: place(freq), label: rounded(freq) }));
  const step = roundUp((top - bottom) / 7);
  const marks = range(8)
    .map((i) => (Math.ceil(bottom / step) + i) * step)
    .filter((level) => level <= top)
    .map((level) => {
      const y = Math.round(down(level));
      return html`<line class="grid" x2="100%" y1="${y}" y2="${y}"/>${rowLabel(String(level), y)}`;
    });
  const lines = [
    curves.map(({ levels, isFlagged }) => curve(levels, isFlagged ? "hot pale" : `faint ${style}`)),
    curve(middleOf(spectrum), `bold ${style}`),
  ];
  return html`<figure class="spectrum"><figcaption>${title} <small>dB re 1 ${unit}²/Hz, against Hz</small></figcaption>
    ${plot({ title: `Spectra: ${title}`, height: HEIGHT, ticks }, lines, marks)}</figure>`;
}

export async function spectra(
  before: Signals,
  after: Signals | undefined,
  call: CallOptions,
): Promise<Markup> {
  const { labels, onsets, length, sfreq } = before;
  const [kind] = [...groupBy(range(labels.length), (c) => kindOf(labels[c])).values()].sort(
    (a, b) => b.length - a.length,
  );
  const channels = toShow(kind, (c) => labels[c].isFlagged, MOST_LINES);
  const pieces = spread(range(onsets.length), MOST_PIECES);
  const first = await spectrumOf(before, channels, pieces, call);
  const second = after && (await spectrumOf(after, channels, pieces, call));
  const all = [first, second].filter((each) => each !== undefined);
  if (all.length === 0) return html`<p class="note">There are too few samples for a spectrum.</p>`;
  const some = channels.length < kind.length ? `${channels.length} of ` : "";
  const legend =
    kind.length === 1
      ? `The channel is ${shorten(labels[kind[0]].name, 40)}.`
      : `Thin lines are ${some}${kind.length} ${labels[kind[0]].type} channels; the thick line is their median.`;
  return html`<p class="note">Welch's method, with Hann windows of up to ${lapse(1 / all[0].freqs[0])}, on
    ${plural(pieces.length, "stretch", "stretches")} of ${lapse(length / sfreq)}.
    ${legend}</p>
    <div class="pair">${first && panel("Before", "before", first, all)}${second && panel("After", "after", second, all)}</div>`;
}
