// Finds the pairs of a bipolar montage among a recording's labels.

import * as z from "zod/mini";
import type { Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { SignalStep } from "../../engine/signatures";
import { mapAnnotationChannels } from "../../model/annotations";
import { plainChannels, summedChannels } from "../../model/channel-fields";
import { type Channels, range, withoutStim } from "../../model/channels";
import { invalid } from "../../model/errors";
import { flag, tied } from "../../model/options";
import { show, showList } from "../../model/text";
import type { Tensor, Warning } from "../../model/types";
import { type ChannelOptions, channelsSchema, planRows } from "../channels";
import { checkFlat } from "../shared/checks";
import { onEachEpoch } from "../shared/each-epoch";
import { normalizeChannelName } from "./names";
import type { BipolarPair } from "./pairs";
import { type BipolarMontage, montageSchema, TCP_MONTAGE } from "./pairs";
import { standardPosition } from "./positions";

/** Many recordings lack these; their pairs are then left out. */
const EARS = ["A1", "A2"];

/** Channel `plus` less channel `minus`. A pair that the recording holds as it is has only one of them. */
export interface Derivation {
  plus?: number;
  minus?: number;
}

export interface MatchedMontage {
  derivations: Derivation[];
  chNames: string[];
  chPos: Tensor;
  warnings: Warning[];
}

/** "EEG T7-P7" is "T3-T5", and so is "T7-P7-0", as readers number a repeated label. */
function keyOf(label: string): string {
  const unnumbered = label.replace(/-\d$/, "");
  return normalizeChannelName(unnumbered).split("-").map(normalizeChannelName).join("-");
}

function midpoint({ anode, cathode }: BipolarPair): number[] {
  const [a, b] = [standardPosition(anode), standardPosition(cathode)];
  return a && b ? a.map((value, axis) => (value + b[axis]) / 2) : [0, 0, 0];
}

export function matchMontage(
  caller: string,
  channels: Channels,
  montage: readonly BipolarPair[],
): MatchedMontage {
  const labels = channels.chNames;
  const found = new Map<string, number[]>();
  for (const i of withoutStim(channels, range(labels.length))) {
    const key = keyOf(labels[i]);
    found.set(key, [...(found.get(key) ?? []), i]);
  }
  const repeated = new Set<string>();
  const missing = new Set<string>();
  const find = (key: string): number | undefined => {
    if ((found.get(key)?.length ?? 0) > 1) repeated.add(key);
    return found.get(key)?.[0];
  };
  const derive = (pair: BipolarPair): Derivation | undefined => {
    const [anode, cathode] = [normalizeChannelName(pair.anode), normalizeChannelName(pair.cathode)];
    if (found.has(`${anode}-${cathode}`)) return { plus: find(`${anode}-${cathode}`) };
    if (found.has(anode) && found.has(cathode)) return { plus: find(anode), minus: find(cathode) };
    if (found.has(`${cathode}-${anode}`)) return { minus: find(`${cathode}-${anode}`) };
    const absent = [anode, cathode].filter((name) => !found.has(name));
    // In a bipolar recording every electrode is absent, so an ear excuses its whole pair.
    if (!absent.some((name) => EARS.includes(name))) for (const name of absent) missing.add(name);
    return undefined;
  };
  const derived = montage.map(derive);
  const kept = montage.filter((_, i) => derived[i]);
  const dropped = montage.filter((_, i) => !derived[i]).map(({ name }) => name);
  if (missing.size > 0 || kept.length === 0) {
    throw invalid(
      `${caller}: electrodes are missing: ${showList(missing.size > 0 ? [...missing] : EARS)}, for the pairs ${showList(dropped)}. ` +
        `Found ${showList([...found.keys()])}. Rename the channels if they are there under other labels, or pass a montage without those pairs.`,
    );
  }
  const warnings = [...repeated].map((key) => {
    const candidates = (found.get(key) ?? []).map((i) => labels[i]);
    return {
      code: "AMBIGUOUS_ELECTRODE",
      message: `${showList(candidates)} all stand for ${show(key)}; the first was used.`,
    };
  });
  if (dropped.length > 0) {
    const message = `An ear electrode (A1, A2) is missing, so the result has ${kept.length} channels, without ${showList(dropped)}.`;
    warnings.push({ code: "MISSING_EAR_ELECTRODES", message });
  }
  return {
    derivations: derived.filter((derivation) => derivation !== undefined),
    chNames: kept.map(({ name }) => name),
    chPos: { data: Float64Array.from(kept.flatMap(midpoint)), shape: [kept.length, 3] },
    warnings,
  };
}

export interface PickPairsOptions extends ChannelOptions {
  /** The pairs of electrodes, or the name of a set of them. Default: "tcp". */
  montage?: BipolarMontage;
  /** False keeps the channels that the pairs need, as they are, for a step to come between. Default: true. */
  derive?: boolean;
}

const pickPairsSchema = tied<PickPairsOptions>()(
  z.strictObject({
    montage: z.optional(montageSchema),
    derive: z._default(flag, true),
    ...channelsSchema.shape,
  }),
);

function planPairs(
  header: Header,
  { montage = TCP_MONTAGE, derive }: z.output<typeof pickPairsSchema>,
): Plan {
  const { derivations, chNames, chPos, warnings } = matchMontage("pickPairs", header, montage);
  const terms = derivations.map(({ plus, minus }) => [
    ...(plus === undefined ? [] : [{ channel: plus, gain: 1 }]),
    ...(minus === undefined ? [] : [{ channel: minus, gain: -1 }]),
  ]);
  const used = [...new Set(terms.flat().map(({ channel }) => channel))];
  header.warnings.push(...warnings.filter(({ code }) => derive || code === "AMBIGUOUS_ELECTRODE"));
  if (!derive) return planRows(header, used);
  const bads = header.bads.filter((name) => used.includes(header.chNames.indexOf(name)));
  if (bads.length > 0) {
    const message = `Channels marked as bad were used as they are: ${showList(bads)}.`;
    header.warnings.push({ code: "BAD_CHANNELS_USED", message });
  }
  const annotations = mapAnnotationChannels(header.annotations, (name) =>
    chNames.filter((_, i) => terms[i].some(({ channel }) => header.chNames[channel] === name)),
  );
  const shape = [chNames.length, header.shape[1]];
  // A pair that is missing is zeros, in the unit of the others.
  const sources = terms.map((sum) => (sum.length > 0 ? sum.map(({ channel }) => channel) : used));
  const channels = { ...plainChannels(chNames, "eeg"), ...summedChannels(header, sources), chPos };
  return {
    header: { ...header, shape, ...channels, annotations },
    operators: [{ kind: "combine", terms }, checkFlat(range(terms.length))],
  };
}

/**
 * The pairs of a montage from a clinical recording, by their labels: each is taken as recorded if it is there, and else
 * derived from its electrodes. Pairs with a missing ear electrode are left out, with a warning.
 */
export const pickPairs: SignalStep<PickPairsOptions> = defineStep({
  name: "pickPairs",
  takes: ["recording", "epochs"],
  gives: "same",
  options: pickPairsSchema,
  open: onEachEpoch(planPairs),
  picksAtOwnRate: true,
});
