// The filters and resamplers that a channel has yet to go through. They run as one native chain for each segment.

import { mergeTaps, zeroPhase } from "../../design/fir";
import { firstWhere } from "../../model/numbers";
import type { Stretch } from "../../model/segments";
import type { Fir, Stage } from "../../native/rows";
import type { ResampledSegment } from "../operators";

/** One step's share of a chain. Without `fir`, its segments carry their own stages and the gaps become zeros. */
export interface Link {
  segments: readonly ResampledSegment[];
  /** The length of its output. */
  times: number;
  fir?: Fir;
  highPass?: number;
}

/** Some outputs of a segment, or of a gap, and the inputs that they depend on. */
export interface Piece extends Stretch {
  stages: Stage[];
  keep: Stretch;
  /** Where `keep` begins on the output's time axis. */
  outStart: number;
  needs: Stretch;
  gap?: "kept" | "zeros";
}

/** A symmetric filter keeps the symmetry of MNE's padding, so two equal their convolution, edges included. */
function keepsPadding({ taps, delay, pad, reach }: Fir): boolean {
  if (pad !== "reflect_limited" || 2 * delay !== taps.length - 1 || reach < delay) return false;
  for (let k = 0; k < delay; k++) {
    if (Math.abs(taps[k] - taps[2 * delay - k]) > 1e-15 * Math.abs(taps[delay])) return false;
  }
  return true;
}

export class Chain {
  static readonly EMPTY: Chain = new Chain([]);
  #merged: { filters: Fir[]; segments: ResampledSegment[] } | undefined;

  constructor(readonly links: readonly Link[]) {}

  /** Whether each output depends on nearby inputs only. */
  get isLocal(): boolean {
    return this.links.every(isLocalLink);
  }

  get highPass(): number | undefined {
    return Math.max(0, ...this.links.map((link) => link.highPass ?? 0)) || undefined;
  }

  get filters(): Fir[] {
    return this.#merge().filters;
  }

  get segments(): ResampledSegment[] {
    return this.#merge().segments;
  }

  /** Whether a link with these segments can follow: it must cut the time axis as the last one does. */
  takes(segments: readonly Stretch[]): boolean {
    const last = this.links.at(-1)?.segments;
    if (!last) return true;
    const isSame = ({ start, length }: Stretch, i: number): boolean =>
      start === last[i].outStart && length === last[i].outLength;
    return segments.length === last.length && segments.every(isSame);
  }

  #merge(): { filters: Fir[]; segments: ResampledSegment[] } {
    if (this.#merged) return this.#merged;
    const filters: Fir[] = [];
    const products = new Map<string, number>();
    const productOf = (a: number, b: number): number => {
      const key = `${a} ${b}`;
      if (!products.has(key))
        products.set(key, filters.push(zeroPhase(mergeTaps(filters[a].taps, filters[b].taps))) - 1);
      return products.get(key) as number;
    };
    const segments = (this.links[0]?.segments ?? []).map((segment) => ({
      ...segment,
      stages: [] as Stage[],
    }));
    let followsSymmetric = false;
    for (const [at, link] of this.links.entries()) {
      const filter = link.fir ? filters.push(link.fir) - 1 : -1;
      const hasNeighbour = this.links[at - 1]?.fir !== undefined || this.links[at + 1]?.fir !== undefined;
      const isSymmetric = hasNeighbour && link.fir !== undefined && keepsPadding(link.fir);
      link.segments.forEach(({ length, stages, outStart, outLength }, i) => {
        const own = Object.assign(segments[i], { outStart, outLength }).stages;
        const last = own.at(-1);
        if (!link.fir) own.push(...stages);
        // One reflection of the segment must cover the delay of both.
        else if (
          isSymmetric &&
          followsSymmetric &&
          last?.kind === "fir" &&
          length > filters[last.filter].delay + link.fir.delay
        )
          own[own.length - 1] = { kind: "fir", filter: productOf(last.filter, filter) };
        else own.push({ kind: "fir", filter });
      });
      followsSymmetric = isSymmetric;
    }
    this.#merged = { filters, segments };
    return this.#merged;
  }

  /** The pieces that make up a stretch of the output, in order. */
  piecesOf(wanted: Stretch): Piece[] {
    const plain = (start: number, length: number, gap?: Piece["gap"]): Piece => {
      const needs = { start, length: gap === "zeros" ? 0 : length };
      return { start, length, stages: [], keep: { start: 0, length }, outStart: start, needs, gap };
    };
    if (this.links.length === 0) return [plain(wanted.start, wanted.length)];
    const { segments } = this;
    const gap = this.links.every((link) => link.fir) ? "kept" : "zeros";
    const end = wanted.start + wanted.length;
    const pieces: Piece[] = [];
    let i = firstWhere(segments, ({ outStart, outLength }) => outStart + outLength > wanted.start);
    for (let at = wanted.start; at < end; ) {
      const segment = segments[i];
      if (!segment || segment.outStart > at) {
        const stop = Math.min(segment?.outStart ?? end, end);
        pieces.push(plain(at, stop - at, gap));
        at = stop;
        continue;
      }
      const stop = Math.min(segment.outStart + segment.outLength, end);
      const keep = { start: at - segment.outStart, length: stop - at };
      const { start, length, stages } = segment;
      pieces.push({ start, length, stages, keep, outStart: at, needs: this.#inputsFor(segment, keep) });
      at = stop;
      i++;
    }
    return pieces;
  }

  /** At least what the native stages read; they check that. */
  #inputsFor({ start, length, stages }: ResampledSegment, keep: Stretch): Stretch {
    const lengths = [length];
    for (const stage of stages)
      lengths.push(stage.kind === "fir" ? lengths[lengths.length - 1] : stage.outputLength);
    let [from, to] = [keep.start, keep.start + keep.length];
    for (let i = stages.length - 1; i >= 0; i--) {
      const stage = stages[i];
      if (stage.kind === "fft") return { start, length };
      const { step, reach } = geometryOf(stage, this.filters);
      from = Math.max(Math.min(Math.floor(from * step), lengths[i] - 1) - reach, 0);
      to = Math.min(Math.ceil(to * step) + reach, lengths[i]);
    }
    return { start: start + from, length: to - from };
  }

  /** Inputs for each output, and the inputs beyond a stretch that it depends on, either way. For a local chain. */
  get geometry(): { step: number; reach: number } {
    let [step, reach] = [1, 0];
    for (const { fir, segments } of this.links) {
      const stage = fir ? ({ kind: "fir", filter: 0 } as const) : segments[0]?.stages[0];
      if (!stage || stage.kind === "fft") continue;
      const own = geometryOf(stage, fir ? [fir] : []);
      reach += step * own.reach;
      step *= own.step;
    }
    return { step, reach };
  }
}

export function isLocalLink({ segments }: Link): boolean {
  return segments.every(({ stages }) => stages.every(({ kind }) => kind !== "fft"));
}

function geometryOf(
  stage: Exclude<Stage, { kind: "fft" }>,
  filters: readonly Fir[],
): { step: number; reach: number } {
  if (stage.kind === "every") return { step: stage.step, reach: 0 };
  if (stage.kind === "polyphase") {
    const { up, down } = stage;
    // Ten zeros of the kernel each way, twice over for the mirrored padding, and whole vectors.
    return { step: down / up, reach: 2 * Math.ceil((10 * Math.max(up, down)) / up) + 24 };
  }
  const { taps, delay } = filters[stage.filter];
  return { step: 1, reach: Math.max(delay, taps.length - 1 - delay) };
}
