// Chooses the stretch of a long recording that the pipeline is tried on.

import type { Header, StepDefinition } from "../engine/contract";
import type { ParsedStep } from "../engine/steps";
import { type Stretch, segmentsOf } from "../model/segments";
import { parsePipeline } from "../pipeline/parse";
import { longestOf } from "./signals";
import type { Span } from "./steps";

/** The samples, over all channels, that the pipeline is given or gives at most. */
export const EXCERPT_SAMPLES = 2 ** 23;

/** Where a full run's epochs begin, and their length, in samples of the input. */
export interface Grid {
  starts: readonly number[];
  length: number;
}

function segmentsIn(header: Header, { from, to }: Span): Stretch[] {
  const [first, end] = [Math.round(from * header.sfreq), Math.round(to * header.sfreq)];
  return segmentsOf(header).flatMap((segment) => {
    const start = Math.max(segment.start, first);
    const length = Math.min(segment.start + segment.length, end) - start;
    return length > 0 ? [{ start, length }] : [];
  });
}

/** Up to `most` samples of the segment that holds `sample`, with that in their middle. */
export function excerptAround(header: Header, span: Span, most: number, sample: number): Stretch | undefined {
  const segment = segmentsIn(header, span).find(({ start, length }) => sample < start + length);
  if (!segment || sample < segment.start) return undefined;
  const length = Math.min(segment.length, most);
  const latest = segment.start + segment.length - length;
  return { start: Math.max(Math.min(sample - Math.floor(length / 2), latest), segment.start), length };
}

/**
 * Undefined if all of the span fits. Else the middle of its longest segment, from the start of an epoch; or, where no
 * epoch lies there, the surroundings of the middle one.
 */
export function chooseExcerpt(header: Header, span: Span, most: number, grid?: Grid): Stretch | undefined {
  if (Math.round((span.to - span.from) * header.sfreq) <= most) return undefined;
  const longest = longestOf(segmentsIn(header, span));
  const length = Math.max(Math.min(longest.length, most), 1);
  const middle = { start: longest.start + Math.floor((longest.length - length) / 2), length };
  if (!grid?.starts.length) return middle;
  const earliest = Math.max(middle.start - grid.length, longest.start);
  const start = grid.starts.findLast((each) => each >= earliest && each <= middle.start);
  if (start !== undefined) return { start, length };
  const centre = grid.starts[grid.starts.length >> 1] + Math.floor(grid.length / 2);
  return excerptAround(header, span, most, centre) ?? middle;
}

export function inSeconds({ start, length }: Stretch, sfreq: number): Span {
  return { from: start / sfreq, to: (start + length) / sfreq };
}

/** The step `crop`, held within the recording at whatever rate reaches it. */
export function cropTo({ from, to }: Span): ParsedStep {
  const [crop] = parsePipeline([{ step: "crop" }]);
  const open: StepDefinition["open"] = (header, fields, context) => {
    const { shape, sfreq } = header as Header;
    const first = Math.min(Math.round(from * sfreq), shape[1] - 1);
    const last = Math.max(Math.min(Math.round(to * sfreq), shape[1]) - 1, first);
    return crop.definition.open(header, { ...fields, tmin: first / sfreq, tmax: last / sfreq }, context);
  };
  return { ...crop, label: "the report's excerpt", definition: { ...crop.definition, open } };
}
