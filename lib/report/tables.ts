import { clock, lapse, plural, quantity, rounded, shorten } from "../model/figures";
import { count } from "../model/text";
import type { Annotation, Warning } from "../model/types";
import { type Channel, RULES } from "../quality/assess/flags";
import { type Content, html, type Markup } from "./markup";
import { byDescription } from "./timeline";

const MOST_CHANNELS = 512;
const OPEN_ROWS = 32;
const MOST_KINDS = 30;
const MOST_ANNOTATIONS = 200;
const MOST_WARNINGS = 50;

function table(style: string, headings: string[], rows: readonly Content[][], total: number): Markup {
  const body = rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  return html`<div class="scroll"><table class="${style}">
    <thead><tr>${headings.map((heading) => html`<th>${heading}</th>`)}</tr></thead><tbody>${body}</tbody></table></div>
    ${total > rows.length && html`<p class="note">And ${count(total - rows.length)} more.</p>`}`;
}

function folded(summary: string, content: Markup): Markup {
  return html`<details><summary>${summary}</summary>${content}</details>`;
}

export function channelTable(channels: readonly Channel[], bads: readonly string[]): Markup {
  const marked = new Set(bads);
  const row = ({ name, type, unit, sfreq, amplitude, min, max, flags, isJudged }: Channel): Content[] => [
    shorten(name, 40),
    [
      flags.map(({ flag, evidence }) => html`<span class="flag"><b>${flag}</b> ${evidence}</span> `),
      marked.has(name) && html`<span class="flag marked">marked bad</span> `,
      flags.length === 0 && !marked.has(name) && html`<small>${isJudged ? "ok" : "not judged"}</small>`,
    ],
    type,
    `${rounded(sfreq, 6)} Hz`,
    ...[amplitude, min, max].map((value) => quantity(value, unit)),
  ];
  const list = (some: Channel[]): Markup =>
    table(
      "channels",
      ["Channel", "Finding", "Type", "Rate", "Amplitude", "Lowest", "Highest"],
      some.slice(0, MOST_CHANNELS).map(row),
      some.length,
    );
  const isNotable = ({ flags, name }: Channel): boolean => flags.length > 0 || marked.has(name);
  const ordered = [...channels.filter(isNotable), ...channels.filter((channel) => !isNotable(channel))];
  const rest = ordered.splice(ordered.length > OPEN_ROWS + 8 ? OPEN_ROWS : ordered.length);
  return html`<p class="note">Flagged channels come first. Amplitude is the median standard deviation of unfiltered
    windows of 1 s (at least 16 samples). Only electrode and MEG channels are judged flat, noisy or clipped.</p>
    ${list(ordered)}${rest.length > 0 && folded(`The other ${count(rest.length)} channels`, list(rest))}
    <dl class="rules">${Object.entries(RULES).map(([flag, rule]) => html`<dt>${flag}</dt><dd>${rule}</dd>`)}</dl>`;
}

export function annotationTables(annotations: readonly Annotation[]): Markup {
  if (annotations.length === 0) return html`<p class="note">None.</p>`;
  const kinds = byDescription(annotations);
  const totals = kinds.slice(0, MOST_KINDS).map(([description, all]) => {
    const seconds = all.reduce((sum, { duration }) => sum + duration, 0);
    return [shorten(description, 120), count(all.length), clock(all[0].onset), lapse(seconds)];
  });
  const first = annotations
    .slice(0, MOST_ANNOTATIONS)
    .map(({ onset, duration, description }) => [shorten(description, 120), clock(onset), lapse(duration)]);
  return html`${table("events", ["Description", "Count", "First", "Total length"], totals, kinds.length)}
    ${folded(
      `${first.length < annotations.length ? "The first " : ""}${plural(first.length, "annotation")} in order`,
      table("events", ["Description", "Onset", "Length"], first, annotations.length),
    )}`;
}

export function warningTable(warnings: readonly Warning[]): Markup {
  if (warnings.length === 0) return html`<p class="note">None.</p>`;
  const rows = warnings
    .slice(0, MOST_WARNINGS)
    .map(({ code, message }) => [html`<code>${code}</code> ${shorten(message, 600)}`]);
  return table("warnings", [], rows, warnings.length);
}
