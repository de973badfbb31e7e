// The verdict, and the facts below it.

import type { ParsedStep } from "../engine/steps";
import type { Raw } from "../formats/raw";
import { groupBy, lapse, names, percent, plural, rounded, shorten } from "../model/figures";
import { isResultWarning } from "../model/result-warnings";
import { count } from "../model/text";
import type { Warning } from "../model/types";
import type { QualityAssessment } from "../quality/assess/assess";
import type { Channel } from "../quality/assess/flags";
import { html, type Markup } from "./markup";
import { resultFact } from "./pipeline";
import { mayDropEpochs } from "./steps";
import { isGap } from "./timeline";
import type { Outcome } from "./trial";

/** The most warnings to spell out at the top. */
const MOST_LEADING = 6;

export interface Findings {
  raw: Raw;
  /** Undefined for steps of the user's own. */
  preset?: string;
  steps: readonly ParsedStep[];
  assessment: QualityAssessment;
  channels: Channel[];
  outcome: Outcome;
  warnings: Warning[];
}

export interface Verdict {
  tone: "good" | "warn" | "hot";
  headline: string;
  points: string[];
}

const isSampled = (channels: readonly Channel[]): boolean => channels.some(({ seen, total }) => seen < total);

export function verdictOf({
  raw,
  preset,
  steps,
  assessment,
  channels,
  outcome,
  warnings,
}: Findings): Verdict {
  const { refusal, planned } = outcome;
  const pipeline = preset ? `${preset} pipeline` : "pipeline";
  const suspect = warnings.filter(isResultWarning);
  const guesses = warnings.filter(({ code }) => code === "CHANNEL_TYPES_GUESSED");
  const leading = [...(refusal ? [refusal] : []), ...suspect, ...guesses].slice(0, MOST_LEADING);
  const points = leading.map(({ code, message }) => `${shorten(message, 1000)} [${code}]`);
  const isLeading = (warning: Warning, list: readonly Warning[]): boolean =>
    list.some(({ message }) => message === warning.message);
  const others = warnings.filter((warning) => !isLeading(warning, [...leading, ...assessment.findings]));
  for (const finding of assessment.findings)
    if (!isLeading(finding, leading)) points.push(`${shorten(finding.message, 1000)} [${finding.code}]`);
  if (raw.info.bads.length > 0) points.push(`Marked bad in the file: ${names(raw.info.bads)}`);
  const gaps = raw.annotations.filter(isGap);
  if (gaps.length > 0) {
    const seconds = gaps.reduce((sum, { duration }) => sum + duration, 0);
    points.push(`${plural(gaps.length, "gap or join", "gaps or joins")}, ${lapse(seconds)} in all`);
  }
  if (others.length > 0)
    points.push(
      `${plural(others.length, others.length < warnings.length ? "other warning" : "warning")}: ${names([...new Set(others.map(({ code }) => code))])}`,
    );

  const flagged = channels.filter(({ flags }) => flags.length > 0).length;
  const verdict = (tone: Verdict["tone"], headline: string): Verdict => ({ tone, headline, points });
  if (channels.length === 0) return verdict("warn", "This file holds no signal channels");
  if (refusal) return verdict("hot", `The ${pipeline} refuses this recording`);
  if (planned?.shape[0] === 0 && planned.bound !== "at least") {
    const mayDrop = steps.some(mayDropEpochs);
    return verdict(
      "hot",
      mayDrop ? `The ${pipeline} leaves no epoch` : "This recording is too short for one epoch",
    );
  }
  if (assessment.verdict === "unusable") return verdict("hot", "This recording is unusable");
  if (suspect.length > 0) return verdict("hot", `The result of the ${pipeline} is doubtful`);
  if (flagged > 0)
    return verdict("warn", `${count(flagged)} of ${plural(channels.length, "channel")} flagged`);
  const scope = isSampled(channels) ? " in the stretches read" : "";
  if (points.length > 0) return verdict("warn", `No channel flagged${scope}, but see the notes`);
  return verdict("good", `No problems found${scope}`);
}

function coverage(channels: readonly Channel[]): string {
  if (!isSampled(channels)) return "Every sample outside gaps was checked.";
  const { seen, total, course } = channels.reduce((a, b) => (b.total > a.total ? b : a));
  return (
    `The channel checks sampled ${plural(course.length, "evenly spaced stretch", "evenly spaced stretches")}, ` +
    `${percent(seen / total)} of the recording. A fault between them goes unseen.`
  );
}

export function summary(findings: Findings, { tone, headline, points }: Verdict): Markup {
  const { raw, steps, assessment, channels, outcome } = findings;
  const { info, annotations } = raw;
  const types = [...groupBy(info.chTypes, (type) => type)].map(([type, all]) => `${all.length} ${type}`);
  const [day, time] = info.measDate?.toJSON()?.split("T") ?? ["unknown"];
  const signals = [
    ["Length", lapse(raw.duration), plural(raw.nTimes, "sample")],
    [
      "Rate",
      `${rounded(info.sfreq, 6)} Hz`,
      `band ${rounded(info.highpass)} to ${rounded(info.lowpass, 4)} Hz`,
    ],
  ];
  const facts = [
    [
      "Quality",
      assessment.verdict,
      assessment.lineFreq ? `mains at ${assessment.lineFreq} Hz` : "no mains found",
    ],
    ["Channels", count(info.nChan), types.join(", ")],
    ...(info.nChan > 0 ? signals : []),
    ["Recorded", day, time?.slice(0, 8)],
    ["Annotations", count(annotations.length), ""],
    resultFact(steps, outcome),
  ];
  return html`<section class="verdict ${tone}"><h2>${headline}</h2>
    <ul>${points.map((point) => html`<li>${point}</li>`)}</ul>
    <dl class="facts">${facts.map(
      ([term, value, detail]) =>
        html`<div><dt>${term}</dt><dd><b>${value}</b><small>${detail}</small></dd></div>`,
    )}</dl>
    ${channels.length > 0 && html`<p class="note">${coverage(channels)}</p>`}</section>`;
}
