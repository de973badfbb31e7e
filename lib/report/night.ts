// A night on one time axis: its stages, one channel's spectrogram, and that channel's spindles and slow waves.

import type { ParsedStep } from "../engine/steps";
import { runWhole } from "../engine/whole";
import type { Raw } from "../formats/raw";
import { indicesOfTypes } from "../model/channels";
import { ExgError } from "../model/errors";
import { lapse, plural, rounded, shorten } from "../model/figures";
import type { CallOptions } from "../model/options";
import { parsePipeline } from "../pipeline/parse";
import type { PipelineStep } from "../pipeline/step-types";
import type { Channel } from "../quality/assess/flags";
import { DEFAULT_STAGES } from "../sleep/event-search";
import { type HypnogramInput, type SleepStage, type StageRun, stageRuns } from "../sleep/hypnogram";
import { stageNamed } from "../sleep/read/scoring";
import type { Spindles } from "../sleep/spindles";
import type { Spectrum } from "../steps/spectra/psd";
import { type Content, html, type Markup } from "./markup";
import { line, plot, rowLabel, timeTicks, WIDTH } from "./plot";

const ROWS: readonly SleepStage[] = ["W", "R", "N1", "N2", "N3"];
const PITCH = 18;
const COLUMNS = 400;
/** Welch's windows, whose bins are then half a hertz apart. */
const WINDOW_SECONDS = 2;
const TOP_FREQ = 25;
const SPECTROGRAM_HEIGHT = 200;
/** Viridis, at even steps. */
const COLOURS = "440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725".split(" ");
const CLIPPED_SHARE = 0.025;
const BARS = 200;
const BAR_HEIGHT = 44;
const DETECTORS = [
  { step: "detectSpindles", noun: "spindle", style: "event" },
  { step: "detectSlowWaves", noun: "slow wave", style: "after" },
] as const;

export interface Night {
  raw: Raw;
  hypnogram: HypnogramInput;
  channels: readonly Channel[];
  steps: readonly ParsedStep[];
}

/** The stages that the recording's annotations name, on a grid of seconds. "R" or "W" alone may mean anything. */
function annotatedStages({ annotations, duration }: Raw): HypnogramInput | undefined {
  const scored = annotations.filter((each) => each.duration > 0 && /^sleep.?stage/i.test(each.description));
  if (scored.length === 0 || !(duration > 0)) return undefined;
  const epochDur = Math.ceil(duration / 2 ** 18);
  const stages = new Array<SleepStage>(Math.ceil(duration / epochDur)).fill("?");
  const epochAt = (time: number): number => Math.max(Math.round(time / epochDur), 0);
  for (const { onset, duration: length, description } of scored)
    stages.fill(stageNamed(description) ?? "?", epochAt(onset), epochAt(onset + length));
  return stages.some((stage) => stage !== "?") ? { stages, epochDur } : undefined;
}

/** The stages that a step was given, or else the recording's own. */
export function stagesOf(raw: Raw, steps: readonly ParsedStep[]): HypnogramInput | undefined {
  // After a crop, a step's hypnogram no longer counts from the file's first sample.
  const step = steps.find(({ name, fields }) => name === "crop" || fields.hypnogram);
  return (step?.fields.hypnogram as HypnogramInput | undefined) ?? annotatedStages(raw);
}

/** A sound channel if there is one, and a central one among those, where both kinds of event show. */
function chooseChannel({ raw: { info }, channels }: Night): number | undefined {
  const rank = (c: number): number =>
    2 * Number(channels[c].flags.length > 0) + Number(!/(?<![a-z])C[34z]/i.test(info.chNames[c]));
  return indicesOfTypes(info, ["eeg"])
    .filter((c) => !info.bads.includes(info.chNames[c]))
    .sort((a, b) => rank(a) - rank(b))[0];
}

/** The result of some steps on one channel, at its own rate. In the mode "function", a detector gives what it found. */
async function run<T>(
  raw: Raw,
  channel: number,
  steps: object[],
  mode: "whole" | "function",
  call: CallOptions,
): Promise<T> {
  const listed = [{ step: "pickChannels", picks: [channel] }, ...steps] as PipelineStep[];
  const [pick, ...rest] = parsePipeline(listed);
  const own = { ...pick, definition: { ...pick.definition, picksAtOwnRate: true } };
  return (await runWhole("report", raw, [own, ...rest], { ...call, mode })) as T;
}

function panel(title: string, detail: string, drawing: Content): Markup {
  return html`<figure class="night"><figcaption>${title} <small>${detail}</small></figcaption>${drawing}</figure>`;
}

function minutesIn(runs: readonly StageRun[], stages: readonly SleepStage[]): number {
  return runs.reduce((sum, { stage, duration }) => sum + (stages.includes(stage) ? duration : 0), 0) / 60;
}

function stagePanel(runs: readonly StageRun[], end: number): Markup {
  const down = (stage: SleepStage): number =>
    stage === "?" ? Number.NaN : (ROWS.indexOf(stage) + 0.5) * PITCH;
  const level = ({ stage, onset, duration }: StageRun): [number, number][] => [
    [onset / end, down(stage)],
    [(onset + duration) / end, down(stage)],
  ];
  const rem = runs.flatMap((each): [number, number][] =>
    each.stage === "R" ? level(each) : [[0, Number.NaN]],
  );
  const frame = { title: "Hypnogram", height: ROWS.length * PITCH, ticks: timeTicks(0, end) };
  const lines = [line(runs.flatMap(level), "before fine"), line(rem, "hot bold")];
  const totals = ROWS.map((stage) => `${stage} ${rounded(minutesIn(runs, [stage]), 4)}`).join(", ");
  return panel(
    "Stages",
    `minutes: ${totals}`,
    plot(
      frame,
      lines,
      ROWS.map((stage) => rowLabel(stage, down(stage), "name")),
    ),
  );
}

async function spectrogram({ raw, channels }: Night, channel: number, call: CallOptions): Promise<Markup> {
  const { sfreq } = channels[channel];
  const duration = WINDOW_SECONDS * Math.ceil(raw.duration / COLUMNS / WINDOW_SECONDS);
  const nFft = Math.floor(WINDOW_SECONDS * sfreq);
  const band = { fmin: 0.4, fmax: Math.min(TOP_FREQ, sfreq / 2) };
  const steps = [
    { step: "epoch", duration },
    { step: "psd", method: "welch", window: "hann", nFft, ...band },
  ];
  const { data, freqs, onsets } = await run<Spectrum & { onsets: Float64Array }>(
    raw,
    channel,
    steps,
    "whole",
    call,
  );
  const decibels = Float64Array.from(data, (power) => 10 * Math.log10(1e12 * power));
  const sorted = decibels.filter(Number.isFinite).sort();
  const [low, high] = [CLIPPED_SHARE, 1 - CLIPPED_SHARE].map(
    (share) => sorted[Math.floor(share * sorted.length)],
  );
  if (!(high > low)) return html`<p class="note">The channel has no power to show.</p>`;
  const bins = freqs.length;
  const cell = (10 * SPECTROGRAM_HEIGHT) / bins;
  const xOf = (time: number): number => Number(((WIDTH * time) / raw.duration).toFixed(1));
  // The page allows no images. Each colour is one path over the last, of the runs of bins that reach its level.
  const layers = COLOURS.map((colour, step) => {
    const least = step === 0 ? -Number.MAX_VALUE : low + (step * (high - low)) / COLOURS.length;
    let path = "";
    for (const [column, onset] of onsets.entries()) {
      const [left, right] = [xOf(onset), xOf(onset + duration)];
      for (let from = 0, to = 0; from < bins; from = ++to) {
        while (to < bins && decibels[column * bins + to] >= least) to++;
        if (to > from)
          path += `M${left} ${Math.round((bins - from) * cell)}H${right}V${Math.round((bins - to) * cell)}H${left}`;
      }
    }
    return html`<g fill="#${colour}"><path class="heat" d="${path}"/></g>`;
  });
  const downTo = (freq: number): number => ((bins - 0.5 - (freq - freqs[0]) / (sfreq / nFft)) * cell) / 10;
  const labels = [1, 5, 10, 15, 20]
    .filter((freq) => freq < band.fmax)
    .map((freq) => rowLabel(`${freq} Hz`, downTo(freq)));
  const frame = { title: "Spectrogram", height: SPECTROGRAM_HEIGHT, ticks: timeTicks(0, raw.duration) };
  const scale = `every ${lapse(duration)}, from ${Math.round(low)} (dark) to ${Math.round(high)} (yellow) dB re 1 µV²/Hz`;
  return panel("Spectrogram", scale, plot(frame, layers, labels));
}

async function eventPanel(
  { raw, hypnogram, steps }: Night,
  runs: readonly StageRun[],
  channel: number,
  { step, noun, style }: (typeof DETECTORS)[number],
  call: CallOptions,
): Promise<Markup> {
  const fields = { ...steps.find(({ name }) => name === step)?.fields, picks: undefined, hypnogram };
  const include = (fields as { include?: SleepStage[] }).include ?? DEFAULT_STAGES;
  const found = await run<Spindles>(raw, channel, [{ step, ...fields }], "function", call);
  const width = Math.max(raw.duration / BARS, 30);
  const counts = new Array<number>(Math.ceil(raw.duration / width)).fill(0);
  for (const { onset } of found.annotations) counts[Math.floor(onset / width)]++;
  const most = Math.max(...counts, 1);
  const outline = counts.flatMap((n, i): [number, number][] =>
    [i, i + 1].map((edge) => [Math.min((edge * width) / raw.duration, 1), BAR_HEIGHT * (1 - n / most)]),
  );
  const bars = line([[0, BAR_HEIGHT], ...outline, [1, BAR_HEIGHT]], `bars ${style}`);
  const labels = [rowLabel(`${rounded((60 * most) / width, 2)}/min`, 4), rowLabel("0", BAR_HEIGHT)];
  const title = plural(found.annotations.length, noun);
  const minutes = minutesIn(runs, include);
  const density =
    minutes > 0 ? `${rounded(found.annotations.length / minutes, 2)} a minute of ${include.join(", ")}` : "";
  const own = found.warnings.filter(
    ({ code }) => code === "STAGES_NOT_SEARCHED" || code === "IMPLAUSIBLE_AMPLITUDE",
  );
  return panel(title, density, [
    own.map(({ message }) => html`<p class="note marked">${message}</p>`),
    plot({ title, height: BAR_HEIGHT, ticks: timeTicks(0, raw.duration) }, bars, labels),
  ]);
}

/** What one panel can't make of the channel takes nothing from the rest. */
function orReason(error: unknown): Markup {
  if (!(error instanceof ExgError) || error.code === "EXG_IO" || error.code === "EXG_NATIVE") throw error;
  return html`<p class="note marked">${error.message}</p>`;
}

export async function night(given: Night, call: CallOptions): Promise<Markup> {
  const { raw, hypnogram } = given;
  const runs = stageRuns(hypnogram)
    .map(({ stage, onset, duration }) => {
      const from = Math.max(onset, 0);
      return { stage, onset: from, duration: Math.min(onset + duration, raw.duration) - from };
    })
    .filter(({ duration }) => duration > 0);
  const channel = chooseChannel(given);
  const panels = [stagePanel(runs, raw.duration)];
  if (channel !== undefined) {
    panels.push(await spectrogram(given, channel, call).catch(orReason));
    for (const detector of DETECTORS)
      panels.push(await eventPanel(given, runs, channel, detector, call).catch(orReason));
  }
  const source =
    channel === undefined
      ? "There is no good EEG channel to draw."
      : `The spectrogram and the events are those of ${shorten(raw.info.chNames[channel], 40)}, unprocessed.`;
  return html`<p class="note">Time from the first sample. ${source} This is no medical device.</p>${panels}`;
}
