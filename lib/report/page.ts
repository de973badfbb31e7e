// The report: one HTML page that needs no script and no network.

import { createHash } from "node:crypto";
import type { Raw } from "../formats/raw";
import type { CallOptions } from "../model/options";
import type { Warning } from "../model/types";
import { packageVersion } from "../native/addon";
import { stageOf } from "../native/jobs";
import type { ParsedStep } from "../pipeline/parse";
import { PRESETS } from "../pipeline/presets";
import type { PipelineStep, PresetName } from "../pipeline/step-types";
import { type PreprocessToFileOptions, parseFileOptions } from "../pipeline/to-file";
import { isDoubt } from "../steps/doubts";
import { judge } from "./flags";
import { type Content, html, type Markup } from "./markup";
import { provenance, stepList } from "./pipeline";
import { spectra } from "./spectra";
import { STYLE } from "./style";
import { summary, verdictOf } from "./summary";
import { survey } from "./survey";
import { annotationTables, channelTable, warningTable } from "./tables";
import { timeline } from "./timeline";
import { traces } from "./traces";
import { type Outcome, runTrial } from "./trial";

const SURVEY_SHARE = 0.8;

export interface ReportOptions extends CallOptions {
  title: string;
  /** `{ preset, ...its options }` or `{ steps }`. Default: the default preset. */
  pipeline?: PreprocessToFileOptions;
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

interface Chosen {
  preset?: PresetName;
  listed: readonly PipelineStep[];
  steps: ParsedStep[];
}

function choose(pipeline: PreprocessToFileOptions = {}): Chosen {
  const { steps, running } = parseFileOptions("report", pipeline);
  const given = "steps" in pipeline ? pipeline.steps : (pipeline.preset ?? "default");
  if (typeof given !== "string") return { steps, listed: given };
  return { preset: given, steps, listed: PRESETS[given].steps({ ...running }) };
}

export async function makeReport(raw: Raw, options: ReportOptions): Promise<Report> {
  const { title, unit, budgets, signal, threads } = options;
  const call = { signal, threads };
  const { preset, listed, steps } = choose(options.pipeline);
  const channels = judge(
    await survey(raw, { ...stageOf(options, 0, SURVEY_SHARE), unit, budget: budgets?.survey }),
  );
  const outcome =
    channels.length > 0
      ? await runTrial({ raw, steps, channels, budget: budgets?.excerpt }, call)
      : { warnings: [] };
  const { before, after }: Outcome = outcome;
  const warnings = [...raw.warnings, ...outcome.warnings];
  const findings = { raw, preset, steps, channels, outcome, warnings };
  const verdict = verdictOf(findings);
  const sections = [
    summary(findings, verdict),
    section("Timeline", timeline(raw, channels, outcome)),
    section("Pipeline", stepList(listed)),
    before && [
      section("Traces", [html`<p class="note">${provenance(steps, outcome)}</p>`, traces(before, after)]),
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
  const page = html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-${styleHash}'; base-uri 'none'; form-action 'none'">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · exg report</title><style>${STYLE}</style></head>
    <body><header><h1>${title}</h1><p class="note">Recording report · format ${raw.info.format} · ${preset ? `preset ${preset}` : "steps of your own"}</p></header>
    <main>${sections}</main><footer>Made by exg-native ${packageVersion()}. Flags are hints for a person to check.</footer></body></html>
  `;
  options.onProgress?.(1);
  return { page: String(page), headline: verdict.headline, warnings };
}
