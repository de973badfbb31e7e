import * as z from "zod/mini";
import { showList } from "../../model/text";

/** A derived channel: anode minus cathode. */
export interface BipolarPair {
  /** The name of the derived channel. */
  readonly name: string;
  /** The electrode that counts as positive. */
  readonly anode: string;
  /** The electrode that is subtracted. */
  readonly cathode: string;
}

/** The pairs of neighbours along each chain of electrodes. */
function chains(...lines: string[]): readonly BipolarPair[] {
  const pairs = lines.flatMap((line) => {
    const chain = line.split(" ");
    return chain.slice(1).map((cathode, i) => ({ name: `${chain[i]}-${cathode}`, anode: chain[i], cathode }));
  });
  return Object.freeze(pairs.map((pair) => Object.freeze(pair)));
}

/** The electrodes of a clinical recording, as `normalizeChannelName` spells them. */
export const STANDARD_10_20: readonly string[] = Object.freeze(
  "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ A1 A2".split(" "),
);

const TEMPORAL = ["FP1 F7 T3 T5 O1", "FP2 F8 T4 T6 O2"];
const PARASAGITTAL = ["FP1 F3 C3 P3 O1", "FP2 F4 C4 P4 O2"];

/** The temporal central parasagittal montage, in the order that LUNA was trained on. */
export const TCP_MONTAGE: readonly BipolarPair[] = chains(
  ...TEMPORAL,
  "T3 C3 CZ C4 T4",
  ...PARASAGITTAL,
  "A1 T3",
  "T4 A2",
);

/** The longitudinal montage: temporal, parasagittal and midline chains, left before right. */
export const DOUBLE_BANANA_MONTAGE: readonly BipolarPair[] = chains(...TEMPORAL, ...PARASAGITTAL, "FZ CZ PZ");

/** For JSON and the command line, which cannot name a constant. */
export const NAMED_MONTAGES: ReadonlyMap<unknown, readonly BipolarPair[]> = new Map([
  ["tcp", TCP_MONTAGE],
  ["double-banana", DOUBLE_BANANA_MONTAGE],
]);
export type BipolarMontage = readonly BipolarPair[] | "tcp" | "double-banana";

const label = z.string("a channel name").check(z.minLength(1, "a channel name"));
const pair = z.object(
  { name: label, anode: label, cathode: label },
  "an object with name, anode and cathode",
);
const pairs = z
  .array(pair, `an array of { name, anode, cathode }, or one of ${showList([...NAMED_MONTAGES.keys()])}`)
  .check(
    z.minLength(1, "a list of at least one pair"),
    z.refine(
      (list) => new Set(list.map(({ name }) => name)).size === list.length,
      "a list of pairs whose names all differ",
    ),
  );

export const montageSchema = z.pipe(
  z.transform((value) => NAMED_MONTAGES.get(value) ?? value),
  pairs,
) as z.ZodMiniType as z.ZodMiniType<readonly BipolarPair[], BipolarMontage>;
