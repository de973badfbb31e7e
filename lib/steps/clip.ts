import * as z from "zod/mini";
import type { AnyHeader } from "../engine/contract";
import { isRecordingHeader, type Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { finishJob } from "../engine/nodes";
import type { Finish, TileInput } from "../engine/operators";
import type { OnAnything, Step } from "../engine/signatures";
import { identity, sumsSetup } from "../engine/stream-forms";
import { invalid } from "../model/errors";
import { isFeatures } from "../model/features";
import { finite, tied } from "../model/options";
import { allocateUnsetLike } from "../model/samples";
import { segmentsOf } from "../model/segments";
import type { Samples } from "../model/types";
import type { Work } from "../native/work";
import { amplitudeChannels, planOnFeatures, type ScaleOptions, scaleSchema } from "./scale";

export interface ClipOptions extends ScaleOptions {
  /** What smaller samples become. Default: no lower bound. */
  min?: number | null;
  /** What larger samples become. Default: no upper bound. */
  max?: number | null;
}

const bound = z.optional(z.nullable(finite));
const clipSchema = tied<ClipOptions>()(z.strictObject({ min: bound, max: bound, ...scaleSchema.shape }));

function checkBounds({ min, max }: ClipOptions): void {
  if (min == null && max == null) throw invalid("there is no bound. Pass min, max or both.");
  if (min != null && max != null && min > max) throw invalid(`min must be at most max, ${max}; got ${min}.`);
}

function clipping(channels: readonly number[], { min, max }: ClipOptions): Finish & { action: "clip" } {
  return {
    kind: "finish",
    action: "clip",
    channels,
    min: min ?? -Number.MAX_VALUE,
    max: max ?? Number.MAX_VALUE,
  };
}

function openClip(header: AnyHeader, options: ClipOptions): Plan {
  if (isFeatures(header))
    return planOnFeatures("clip", header, options.picks, (channels) => clipping(channels, options));
  const channels = amplitudeChannels(header, options.picks);
  const action = clipping(channels, options);
  if (!isRecordingHeader(header)) return { header, operators: [action] };
  function* run(tile: TileInput, inPlace: boolean): Work<Samples> {
    const out = inPlace ? tile.data : allocateUnsetLike(tile.data);
    yield { ...finishJob("clip", tile, [clipping(tile.channels, options)], out), overwrites: inPlace };
    return out;
  }
  const setup = sumsSetup(identity(header.shape[0]));
  const live = {
    ...setup,
    args: { ...setup.args, min: action.min, max: action.max, clipped: Int32Array.from(channels) },
  };
  return {
    header,
    operators: [
      {
        kind: "tile",
        channels,
        segments: segmentsOf(header, []),
        reach: 0,
        keepsZeros: action.min <= 0 && action.max >= 0,
        run,
        live,
      },
    ],
  };
}

/** Keeps the values of a recording, epochs or features within `min` and `max`. */
export const clip: Step<ClipOptions, "same", OnAnything<[options: ClipOptions]>> = defineStep({
  name: "clip",
  takes: ["recording", "epochs", "features"],
  gives: "same",
  options: clipSchema,
  check: checkBounds,
  open: openClip,
});
