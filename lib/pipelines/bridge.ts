// The option nonFinite: "interpolate".

import { ExgError } from "../core/errors";
import { runJob } from "../core/jobs";
import { blocksOf } from "../core/non-finite";
import type { CallOptions } from "../core/options";
import { allocateLike } from "../core/samples";
import { count, show } from "../core/text";
import { copyBlocks } from "../steps/transform";
import { type Loaded, regionOf } from "./input";

/** The same input with NaN and infinite samples bridged, and a warning for each channel that had some. */
export async function bridgeNonFinite(caller: string, loaded: Loaded, call: CallOptions): Promise<Loaded> {
  const data = loaded.isOwned ? loaded.data : allocateLike(loaded.data);
  const region = regionOf(caller, loaded);
  const { times, segments, storedNames } = loaded;
  if (!loaded.isOwned) {
    await copyBlocks(
      loaded.data,
      data,
      region.rows.map((row) => [row * times, row * times, times]),
      call,
      true,
    );
  }
  const blocks = blocksOf(region);
  const replaced = new Float64Array(blocks.length / 2);
  await runJob("interpolateNonFinite", { data, blocks, replaced }, call);
  const warnings = region.rows.flatMap((row, i) => {
    const counts = replaced.subarray(i * segments.length, (i + 1) * segments.length);
    const total = counts.reduce((sum, part) => sum + part, 0);
    const name = show(storedNames[row]);
    const blank = segments.find(({ length }, j) => counts[j] === length);
    if (blank) {
      const first = loaded.sampleOf?.(blank.start) ?? blank.start;
      throw new ExgError(
        "EXG_NON_FINITE",
        `${caller}: channel ${name} has no finite value to interpolate from in samples ${count(first)} to ` +
          `${count(first + blank.length - 1)}. Mark it as bad, or leave it out.`,
      );
    }
    const message = `${count(total)} non-finite samples of channel ${name} were interpolated.`;
    return total > 0 ? [{ code: "NON_FINITE", message }] : [];
  });
  return { ...loaded, data, isOwned: true, warnings: [...loaded.warnings, ...warnings] };
}

/** Runs `work` or, if that meets a non-finite sample which the caller wants interpolated, `repaired` after all. */
export async function withNonFinitePolicy<Result>(
  { nonFinite, signal, threads }: CallOptions & { nonFinite: "error" | "interpolate" },
  work: () => Promise<Result>,
  repaired: (quiet: CallOptions) => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (nonFinite === "error" || !(error instanceof ExgError) || error.code !== "EXG_NON_FINITE") throw error;
    return repaired({ signal, threads });
  }
}
