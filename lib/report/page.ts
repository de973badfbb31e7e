// The report: one HTML page that needs no network.

import type { ParsedStep } from "../engine/steps";
import type { Raw } from "../formats/raw";
import type { CallOptions } from "../model/options";
import { isResultWarning } from "../model/result-warnings";
import type { Warning } from "../model/types";
import { stageOf } from "../native/jobs";
import { PRESETS } from "../pipeline/presets";
import type { PipelineStep, PresetName } from "../pipeline/step-types";
import { type PreprocessToFileOptions, parseFileOptions } from "../pipeline/to-file";
import { examine } from "../quality/assess/assess";
import type { Hypnogram } from "../sleep/hypnogram";
import { averages } from "./averages";
import { documentOf } from "./document";
import { type Content, html, type Markup } from "./markup";
import { night, stagesOf } from "./night";
import { actionList, provenance, stepList } from "./pipeline";
import { removed } from "./removed";
import { spectra } from "./spectra";
import { summary, verdictOf } from "./summary";
import { annotationTables, channelTable, warningTable } from "./tables";
import { timeline } from "./timeline";
import { traces } from "./traces";
import { type Outcome, runTrial } from "./trial";
import { isZoomable, zoom } from "./zoom";
import { ZOOM_SCRIPT } from "./zoom-script";

const SURVEY_SHARE = 0.8;

export interface ReportOptions extends CallOptions {
  title: string;
  /** `{ preset, ...its options }` or `{ steps }`. Default: the default preset. */
  pipeline?: PreprocessToFileOptions;
  /** The stages to draw a night with. Default: those of a step, or of the annotations. */
  hypnogram?: Hypnogram;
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
  const { title, budgets, signal, threads } = options;
  const call = { signal, threads };
  const { preset, listed, steps } = choose(options.pipeline);
  const { assessment, channels } = await examine(raw, {
    ...stageOf(options, 0, SURVEY_SHARE),
    budget: budgets?.survey,
  });
  const outcome =
    channels.length > 0
      ? await runTrial({ raw, steps, channels, budget: budgets?.excerpt }, call)
      : { warnings: [] };
  const { before, after, removal }: Outcome = outcome;
  const warnings = [...raw.warnings, ...(options.hypnogram?.warnings ?? []), ...outcome.warnings];
  const findings = { raw, preset, steps, assessment, channels, outcome, warnings };
  const verdict = verdictOf(findings);
  const hypnogram = options.hypnogram ?? stagesOf(raw, steps);
  const sections = [
    summary(findings, verdict),
    Boolean(outcome.actions?.length) && section("Found and done", actionList(outcome)),
    removal && section("Removed", removed(removal)),
    section("Timeline", timeline(raw, channels, outcome)),
    hypnogram && raw.duration > 0 && section("Night", await night({ raw, hypnogram, channels, steps }, call)),
    isZoomable(raw) && section("Signals", await zoom(raw, stageOf(options, SURVEY_SHARE, 1))),
    section("Pipeline", stepList(listed)),
    outcome.average && section("Averages", await averages(outcome.average, findings, call)),
    before && [
      section("Traces", [html`<p class="note">${provenance(steps, outcome)}</p>`, traces(before, after)]),
      section("Spectra", await spectra(before, after, call)),
    ],
    channels.length > 0 && section("Channels", channelTable(channels, raw.info.bads)),
    section("Annotations", annotationTables(raw.annotations)),
    section(
      "Warnings",
      warningTable([
        ...warnings.filter(isResultWarning),
        ...warnings.filter((each) => !isResultWarning(each)),
      ]),
    ),
  ];
  const note = `Recording report · format ${raw.info.format} · ${preset ? `preset ${preset}` : "steps of your own"}`;
  const page = documentOf(title, note, sections, isZoomable(raw) ? ZOOM_SCRIPT : undefined);
  options.onProgress?.(1);
  return { page, headline: verdict.headline, warnings };
}
