// The report: one HTML page that needs no script and no network.

import { createHash } from "node:crypto";
import type { Raw } from "../formats/raw";
import type { CallOptions } from "../model/options";
import { parseOptions } from "../model/options";
import type { Warning } from "../model/types";
import { packageVersion } from "../native/addon";
import { stageOf } from "../native/jobs";
import { parsePreset } from "../pipeline/parse";
import { PRESETS as PIPELINES } from "../pipeline/presets";
import { isDoubt } from "../steps/doubts";
import { type Outcome, runExcerpt } from "./excerpt";
import { clock, shorten } from "./figures";
import { judge } from "./flags";
import { type Content, html, type Markup } from "./markup";
import { spectra } from "./spectra";
import { STYLE } from "./style";
import { summary, verdictOf } from "./summary";
import { survey } from "./survey";
import { annotationTables, channelTable, warningTable } from "./tables";
import { timeline } from "./timeline";
import { traces } from "./traces";

const SURVEY_SHARE = 0.8;
const PRESETS = {
  default: {
    note: "“After” is the epochs end to end, in scaled z-scores (a.u.).",
  },
  luna: {
    note: "“Before” is the montage's pairs, unfiltered; “after” is the epochs end to end.",
  },
};

export interface ReportOptions extends CallOptions {
  title: string;
  preset?: keyof typeof PRESETS;
  /** The preset's options. */
  pipeline?: Record<string, unknown>;
  /** The `unit` that the file was opened with. */
  unit?: string;
  /** The most samples to check, and to run the pipeline on. */
  budgets?: { survey?: number; excerpt?: number };
}

export interface Report {
  page: string;
  headline: string;
  warnings: Warning[];
}

function section(heading: string, content: Content): Markup {
  return html`<section><h2>${heading}</h2>${content}</section>`;
}

function provenance({ after, excerpt, refusal, planned }: Outcome, note: string): string {
  if (refusal) return "There is no “after”: the pipeline refuses this recording, for the reason at the top.";
  if (!after)
    return `There is no “after”: no whole epoch fits in the ${planned?.shape[0] ? "excerpt" : "recording"}.`;
  if (!excerpt) return `The pipeline ran on the whole recording. ${note}`;
  return (
    `The pipeline ran on an excerpt, ${clock(Math.round(excerpt.from))} to ${clock(Math.round(excerpt.to))}, ` +
    `so its filter edges and any z-score differ from a full run's. ${note}`
  );
}

export async function makeReport(raw: Raw, options: ReportOptions): Promise<Report> {
  const { title, preset = "default", pipeline = {}, unit, budgets, signal, threads } = options;
  const call = { signal, threads };
  const steps = parsePreset(
    "preprocess",
    preset,
    parseOptions("preprocess", PIPELINES[preset].schema, pipeline),
  );
  const channels = judge(
    await survey(raw, { ...stageOf(options, 0, SURVEY_SHARE), unit, budget: budgets?.survey }),
  );
  const outcome =
    channels.length > 0
      ? await runExcerpt({ raw, steps, channels, budget: budgets?.excerpt }, call)
      : { warnings: [] };
  const { before, after }: Outcome = outcome;
  const warnings = [...raw.warnings, ...outcome.warnings];
  const findings = { raw, preset, channels, outcome, warnings };
  const verdict = verdictOf(findings);
  const sections = [
    summary(findings, verdict),
    section("Timeline", timeline(raw, channels, outcome)),
    before && [
      section("Traces", [
        html`<p class="note">${provenance(outcome, PRESETS[preset].note)}</p>`,
        traces(before, after),
      ]),
      section("Spectra", await spectra(before, after, call)),
    ],
    channels.length > 0 && section("Channels", channelTable(channels, raw.info.bads)),
    section("Annotations", annotationTables(raw.annotations)),
    section(
      "Warnings",
      warningTable([...warnings.filter(isDoubt), ...warnings.filter((each) => !isDoubt(each))]),
    ),
  ];
  const styleHash = createHash("sha256").update(String(STYLE)).digest("base64");
  const settings = Object.entries(pipeline).map(
    ([name, value]) => `, ${name} ${shorten(JSON.stringify(value), 200)}`,
  );
  const page = html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-${styleHash}'; base-uri 'none'; form-action 'none'">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · exg report</title><style>${STYLE}</style></head>
    <body><header><h1>${title}</h1><p class="note">Recording report · format ${raw.info.format} · preset ${preset}${settings}</p></header>
    <main>${sections}</main><footer>Made by exg-native ${packageVersion()}. Flags are hints for a person to check.</footer></body></html>
  `;
  options.onProgress?.(1);
  return { page: String(page), headline: verdict.headline, warnings };
}
