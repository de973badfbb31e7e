// Finds the pairs of a bipolar montage among a recording's labels.

import { type Channels, range, withoutStim } from "../core/channels";
import { invalid } from "../core/errors";
import { show, showList } from "../core/text";
import type { Tensor, Warning } from "../core/types";
import { normalizeChannelName } from "../steps/montage/names";
import type { BipolarPair } from "../steps/montage/pairs";
import { standardPosition } from "../steps/montage/positions";

/** Many recordings lack these; their pairs are then left out. */
const EARS = ["A1", "A2"];

/** Channel `plus` less channel `minus`. A pair that the recording holds as it is has only one of them. */
export interface Derivation {
  plus?: number;
  minus?: number;
}

export interface LunaMontage {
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
): LunaMontage {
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
