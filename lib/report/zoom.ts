// The section in which a reader zooms from the whole recording to single samples.

import type { Raw } from "../formats/raw";
import { range } from "../model/channels";
import { ExgError } from "../model/errors";
import { lapse, plural, shorten } from "../model/figures";
import type { CallOptions } from "../model/options";
import { printable } from "../model/text";
import { html, type Markup } from "./markup";
import { type ZoomData, zoomData } from "./zoom-data";

const MOST_CHANNELS = 32;
/** The traces show a fair part of a shorter recording, whose page then needs no script. */
const SHORTEST_SECONDS = 30;

export function isZoomable({ duration, info }: Raw): boolean {
  return info.nChan > 0 && duration > SHORTEST_SECONDS;
}

/** Evenly spread, with room beside a dense cap for the heart and the eyes. */
function choose({ info }: Raw): number[] {
  const all = range(info.nChan);
  const spread = (list: number[], most: number): number[] =>
    range(Math.min(most, list.length)).map((i) => list[Math.floor(i * Math.max(list.length / most, 1))]);
  const eeg = all.filter((c) => info.chTypes[c] === "eeg");
  const rest = all.filter((c) => info.chTypes[c] !== "eeg");
  const others = spread(rest, Math.max(MOST_CHANNELS - eeg.length, MOST_CHANNELS / 4));
  return [...others, ...spread(eeg, MOST_CHANNELS - others.length)].sort((a, b) => a - b);
}

function reach([whole, ...stretches]: ZoomData["layers"]): string {
  if (stretches.length === 0) return "The page holds every sample.";
  const marked = `${plural(stretches.length, "stretch", "stretches")} of ${lapse(stretches[0].to - stretches[0].from)}`;
  return `The page holds the minimum and maximum of every ${lapse(whole.to / whole.width)}, and every sample of the ${marked} marked above the plot.`;
}

export async function zoom(raw: Raw, call: CallOptions): Promise<Markup> {
  const picks = choose(raw);
  let data: ZoomData;
  try {
    data = await zoomData(raw, picks, call);
  } catch (error) {
    if (!(error instanceof ExgError && error.code === "EXG_LIMIT")) throw error;
    return html`<p class="note">${error.message}</p>`;
  }
  const { chNames, chUnits, nChan } = raw.info;
  const channels = picks.map((c) => ({
    name: shorten(printable(chNames[c]), 16),
    unit: shorten(printable(chUnits[c]), 6),
  }));
  // Without an N, so that a search of the page for a failed number finds only real ones.
  const samples = data.packed.toString("base64").replaceAll("N", ".");
  return html`<p class="note">${picks.length < nChan && `${picks.length} of ${nChan} channels, `}
    ${picks.length < nChan ? "unprocessed" : "Unprocessed"}, each scaled to what is in view; the height of its row is on the right.
    Drag across the plot to zoom in. ${reach(data.layers)}</p>
    <div id="zoom" data-channels="${JSON.stringify(channels)}" data-layers="${JSON.stringify(data.layers)}" data-samples="${samples}">
    <p><button name="all">All</button> <button name="out">Zoom out</button> <button name="in">Zoom in</button>
    <button name="earlier">Earlier</button> <button name="later">Later</button>
    ${data.layers.length > 1 && html`<button name="next">Next marked stretch</button>`}
    <output class="note">This plot needs JavaScript.</output></p>
    <canvas role="img" aria-label="The signals over time"></canvas></div>`;
}
