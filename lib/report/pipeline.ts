// What the page says about the pipeline: its steps, and how to read "before" and "after".

import type { ParsedStep } from "../engine/steps";
import { clock, rounded, shorten } from "../model/figures";
import { count } from "../model/text";
import type { PipelineStep } from "../pipeline/step-types";
import { html, type Markup } from "./markup";
import { featureStep, gainOf } from "./steps";
import type { Outcome } from "./trial";

export function stepList(steps: readonly PipelineStep[]): Markup {
  const items = steps.map(({ step, ...fields }) => {
    const given = Object.entries(fields)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name} ${shorten(JSON.stringify(value) ?? "…", 200)}`);
    return html`<li><b>${step}</b> <small>${given.join(", ")}</small></li>`;
  });
  return html`<ol class="steps">${items}</ol>`;
}

export function actionList({ actions = [], excerpt }: Outcome): Markup {
  return html`${excerpt && html`<p class="note">In the excerpt, ${clock(Math.round(excerpt.from))} to ${clock(Math.round(excerpt.to))}. A full run may decide otherwise.</p>`}
    <dl class="rules">${actions.map(({ step, text }) => html`<dt>${step}</dt><dd>${shorten(text, 1000)}</dd>`)}</dl>`;
}

/** The term, value and detail that sum up what the whole recording gives. */
export function resultFact(steps: readonly ParsedStep[], { planned, refusal }: Outcome): string[] {
  if (refusal || !planned) return ["Result", "none", ""];
  const { shape, sfreq, bound } = planned;
  const features = featureStep(steps);
  const rate = `at ${rounded(sfreq, 6)} Hz${features ? `, then ${features.name}` : ""}`;
  if (shape.length === 2) return ["Result", shape.map(count).join(" × "), `continuous, ${rate}`];
  return ["Epochs", `${bound ? `${bound} ` : ""}${count(shape[0])}`, `${shape.slice(1).join(" × ")} ${rate}`];
}

function whyNoAfter({ refusal, planned, excerpt }: Outcome): string {
  if (refusal) return "the pipeline refuses this recording, for the reason at the top";
  if (planned?.shape.length !== 3) return "the result has no stretch or channel to set beside the input";
  return `the ${excerpt && (planned.shape[0] > 0 || planned.bound) ? "excerpt" : "recording"} gives no epoch`;
}

function unitNote(gain: number | undefined): string {
  if (gain === undefined) return "Its values are the pipeline's own, in arbitrary units (a.u.).";
  if (gain === 1) return "";
  return `It is drawn in physical units; the pipeline's numbers are those in SI units times ${gain.toLocaleString("en", { maximumSignificantDigits: 6 })}.`;
}

export function provenance(steps: readonly ParsedStep[], outcome: Outcome): string {
  const { after, excerpt, planned } = outcome;
  if (!after) return `There is no “after”: ${whyNoAfter(outcome)}.`;
  const features = featureStep(steps);
  const form = planned?.shape.length === 3 ? "the epochs, each at its own time" : "the continuous signal";
  return [
    excerpt
      ? `The pipeline ran on an excerpt, ${clock(Math.round(excerpt.from))} to ${clock(Math.round(excerpt.to))}, so its ` +
        "filter edges and whatever it measures, such as a z-score, differ from a full run's."
      : "The pipeline ran on the whole recording.",
    "“Before” is the same channels or pairs, unprocessed.",
    `“After” is ${form}${features ? `, just before the step ${features.name}` : ""}.`,
    unitNote(gainOf(steps)),
  ].join(" ");
}
