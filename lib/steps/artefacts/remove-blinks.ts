import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { TileInput } from "../../engine/operators";
import type { FittedOptions, RecordingStep } from "../../engine/signatures";
import { writable } from "../../engine/transform";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  picks,
  tied,
} from "../../model/options";
import { segmentsOf } from "../../model/segments";
import type { Samples } from "../../model/types";
import type { Work } from "../../native/work";
import { blinkModel, describeBlinks, fitBlinks, LONGEST_RISE } from "./blink-model";
import { type Blink, BlinkSearch, type Sighting } from "./blink-search";
import { hann, smooth } from "./blink-shape";

const CALLER = "removeBlinks";
/** Seconds over which the removal fades in and out. */
const FADE = 0.1;
/** Seconds. In a blink's core, up to LONGEST_RISE from its peak, all of its wave goes. Further out, only what is slow. */
const TAIL_SMOOTHING = 0.25;
/** Seconds on either side of a blink that tell where a drifting wave rests. */
const FLANK = 0.2;
/** In standard deviations: how far a channel must stray from the map for this blink to get its own value there. */
const STRAY = 2.5;

export interface RemoveBlinksOptions extends InPlaceOptions, CallOptions {
  /** The channels to look at and to clean, less the bad ones. Default: the EEG channels. */
  picks?: Picks;
}

const schema = tied<RemoveBlinksOptions>()(
  z.strictObject({ picks: z.optional(picks), ...inPlaceShape, ...callShape }),
);

/** 1 within (from, to), but for a fade to 0 at either end. */
function gate(at: number, from: number, to: number, fade: number): number {
  return Math.sin((Math.PI / 2) * Math.max(Math.min((at - from) / fade, (to - at) / fade, 1), 0)) ** 2;
}

/** Where a blink shows, in points of the grid. */
interface Span {
  from: number;
  to: number;
  /** From 0 to 1: all of it, and its core. */
  whole(at: number): number;
  core(at: number): number;
  /** The wave without the blink. */
  rest(at: number): number;
}

function spansOf({ wave, blinks }: Sighting, { grid, model }: BlinkSearch): Span[] {
  const [fade, longest, flank] = [FADE, LONGEST_RISE, FLANK].map((seconds) => grid.points(seconds));
  const bounds = blinks.map(({ peak, from, to }) => {
    const [early, late] = [peak - from, to - peak].map((half) => Math.min(2 * half + fade, longest));
    const [before, after] = [grid.points(model.before), grid.points(model.after)];
    return { from: peak - Math.max(before, early), to: peak + Math.max(after, late), early, late };
  });
  const meanAround = (middle: number): number => {
    let sum = 0;
    for (let i = 0; i < flank; i++)
      sum += wave[Math.min(Math.max(middle + i - (flank >> 1), 0), wave.length - 1)];
    return sum / flank;
  };
  // A flank tells nothing if it lies in the midst of the next blink.
  const isTaken = (at: number, other?: Blink): boolean => !!other && Math.abs(at - other.peak) < longest;
  function flanksOf(i: number): number[] {
    const { from, to } = bounds[i];
    const free = [from, to].filter(
      (at, side) => !isTaken(at, blinks[i + 2 * side - 1]) && !isTaken(at, blinks[i + 4 * side - 2]),
    );
    const levels = free.length > 0 ? free.map(meanAround) : [blinks[i].base];
    return [levels[0], levels[levels.length - 1]];
  }
  return blinks.map((blink, i) => {
    const { from, to, early, late } = bounds[i];
    const [left, right] = model.isCentred ? [0, 0] : flanksOf(i);
    return {
      from: Math.max(from, 0),
      to: Math.min(to, wave.length - 1),
      whole: (at) => gate(at, from, to, fade),
      core: (at) => gate(at, blink.peak - early, blink.peak + late, fade),
      rest: (at) => left + ((right - left) * (at - from)) / (to - from),
    };
  });
}

/** The model's map, but for the channels that clearly differ in this blink: Breiman's non-negative garrote. */
function ownMap({ values, size, height }: Blink, { map, noise }: BlinkSearch): number[] {
  if (size < height / 2) return map;
  return map.map((part, c) => {
    const stray = values[c] - part * size;
    const least = STRAY * noise[c];
    return Math.abs(stray) > least ? part + (stray - least ** 2 / stray) / size : part;
  });
}

/** Each blink's part of the wave, from its span's first point to its last. Where spans overlap, they share it. */
function* partsOf(spans: readonly Span[], wave: Float64Array, search: BlinkSearch): Work<Float64Array[]> {
  const [whole, core, claims, rest] = [0, 0, 0, 0].map(() => new Float64Array(wave.length));
  const parts: Float64Array[] = [];
  for (const span of spans) {
    const part = new Float64Array(span.to - span.from + 1);
    for (let at = span.from; at <= span.to; at++) {
      const [all, inner] = [span.whole(at), span.core(at)];
      const claim = all * (0.05 + inner);
      [whole[at], core[at]] = [Math.max(whole[at], all), Math.max(core[at], inner)];
      part[at - span.from] = claim;
      claims[at] += claim;
      rest[at] += claim * span.rest(at);
    }
    parts.push(part);
    yield;
  }
  const excess = (at: number): number => (claims[at] > 0 ? wave[at] - rest[at] / claims[at] : 0);
  const outer = new Float64Array(wave.length);
  for (const { from, to } of spans)
    for (let at = from; at <= to; at++) outer[at] = (1 - core[at]) * excess(at);
  const tails = yield* smooth(
    { data: outer, shape: [1, outer.length] },
    hann(TAIL_SMOOTHING * search.grid.rate),
  );
  return parts.map((part, i) =>
    part.map((claim, k) => {
      const at = spans[i].from + k;
      return claim > 0 ? (claim / claims[at]) * (core[at] * excess(at) + whole[at] * tails.data[at]) : 0;
    }),
  );
}

function* subtract(data: Samples, tile: TileInput, sighting: Sighting, search: BlinkSearch): Work {
  const { step } = search.grid;
  const { first, wave, blinks } = sighting;
  const spans = spansOf(sighting, search);
  for (const [i, part] of (yield* partsOf(spans, wave, search)).entries()) {
    const samples = new Float64Array((part.length - 1) * step + 1).map((_, t) => {
      const k = Math.floor(t / step);
      return t % step === 0 ? part[k] : part[k] + ((part[k + 1] - part[k]) * (t % step)) / step;
    });
    for (const [c, gain] of ownMap(blinks[i], search).entries()) {
      const start = tile.reads[c] * tile.shape[1] + first + spans[i].from * step;
      for (let t = 0; t < samples.length; t++) data[start + t] -= gain * samples[t];
    }
    yield;
  }
}

/** Seconds from a sample to the furthest one that its cleaning depends on, but for the search's own sight. */
function reachOf({ model }: BlinkSearch): number {
  const [before, after] = [model.before, model.after].map((extent) => Math.max(extent, LONGEST_RISE));
  return TAIL_SMOOTHING / 2 + (model.isCentred ? Math.max(before, after) : before + after + LONGEST_RISE);
}

/** Learns the blinks' map from the EEG, and takes them out where they occur. Every other sample keeps its value. */
export const removeBlinks: RecordingStep<RemoveBlinksOptions & FittedOptions> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: schema,
  learning: {
    model: blinkModel,
    summary: describeBlinks,
    fit: (data, options, call) => fitBlinks(CALLER, data, options.picks, call),
  },
  open(header, _, { model, rows }): Plan {
    const search = model.blinks && new BlinkSearch(header, model.blinks, rows);
    if (!search?.rows.length) return { header, operators: [] };
    const found = search;
    function* run(tile: TileInput, inPlace: boolean): Work<Samples> {
      const { shape, chNames, reads, firstSample, segments } = tile;
      const excerpt = { caller: CALLER, data: tile.data, shape, chNames, rows: reads, firstSample };
      const sightings = yield* found.search(excerpt, segments);
      const data = yield* writable(tile.data, inPlace);
      for (const sighting of sightings)
        if (sighting.blinks.length > 0) yield* subtract(data, tile, sighting, found);
      return data;
    }
    const reach = Math.ceil(reachOf(search) * header.sfreq) + search.sight + search.grid.step;
    const own = { channels: search.rows, reads: search.rows, segments: segmentsOf(header) };
    return { header, operators: [{ kind: "tile", ...own, reach, run }] };
  },
});
