// An IIR filter as an operator. It rings for ever, but soon below what float64 holds, so it can run on tiles.

import type { Header } from "../../engine/contract";
import type { Tile } from "../../engine/operators";
import { othersThan } from "../../engine/stream-forms";
import { type Transform, transformWork } from "../../engine/transform";

export type Iir = NonNullable<Transform["iir"]>;

/** Ringing has fallen to e⁻⁴², 6e-19, which leaves room for the gain of poles that lie close together. */
const DECAYS = 42;

/** The samples after which a filter has forgotten how it began. Infinite if it is not stable. */
export function iirReach({ sections }: Iir): number {
  let slowest = 0;
  for (let at = 0; at < sections.length; at += 6) {
    const [a1, a2] = [sections[at + 4] / sections[at + 3], sections[at + 5] / sections[at + 3]];
    const discriminant = a1 * a1 - 4 * a2;
    slowest = Math.max(
      slowest,
      discriminant < 0 ? Math.sqrt(a2) : (Math.abs(a1) + Math.sqrt(discriminant)) / 2,
    );
  }
  return slowest < 1 ? Math.ceil(DECAYS / -Math.log(slowest)) + sections.length : Number.POSITIVE_INFINITY;
}

/** `refusal` says why a stream can't run it both ways. Without one, a stream runs it late by its reach. */
export function iirOperator(
  caller: string,
  header: Header,
  region: Pick<Tile, "channels" | "segments">,
  iir: Iir,
  refusal?: string,
): Tile {
  const args = { sections: iir.sections, fromRest: true, kept: othersThan(region.channels, header.shape[0]) };
  const forward = { processor: "iir", args, latency: 0, keepsShape: true, mask: "kept" } as const;
  return {
    kind: "tile",
    ...region,
    // An end is padded by its own reflection, so a tile there must hold that much.
    reach: Math.max(iirReach(iir), iir.padLength ?? 0),
    keepsZeros: true,
    run: (tile, inPlace) => transformWork(tile, { caller, ...tile, iir }, inPlace),
    live: iir.padLength === undefined ? forward : refusal ? { refusal } : undefined,
  };
}
