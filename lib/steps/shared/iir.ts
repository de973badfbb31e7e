// An IIR filter as an operation. It rings for ever, but soon below what float64 holds, so it can run on tiles.

import type { Channelwise } from "./operations";
import { type Transform, transform } from "./transform";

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

export function iirOperation(
  caller: string,
  region: Pick<Channelwise, "channels" | "segments">,
  iir: Iir,
): Channelwise {
  return {
    kind: "channelwise",
    ...region,
    // An end is padded by its own reflection, so a tile there must hold that much.
    reach: Math.max(iirReach(iir), iir.padLength ?? 0),
    iir,
    run: async (recording, part, call) => (await transform(recording, { caller, ...part, iir }, call)).data,
  };
}
