import * as z from "zod/mini";
import type { Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { SignalStep } from "../../engine/signatures";
import { mapAnnotationChannels } from "../../model/annotations";
import { dataChannels, range, withoutStim } from "../../model/channels";
import { invalid } from "../../model/errors";
import { flag, names, tied } from "../../model/options";
import { show, showList } from "../../model/text";
import { type ChannelOptions, channelsSchema, planRows } from "../channels";
import { checkFlat } from "../shared/checks";
import { onEachEpoch } from "../shared/each-epoch";
import { normalizeChannelName, splitLabel } from "./names";
import { standardPosition } from "./positions";

export interface PickElectrodesOptions extends ChannelOptions {
  /**
   * True keeps those of the electrodes that the recording has, in its own order. T7 then is T7 alone, and does not stand
   * for T3. Default: false, and a missing electrode is an error.
   */
  available?: boolean;
}

const optionsSchema = tied<PickElectrodesOptions>()(
  z.strictObject({ available: z._default(flag, false), ...channelsSchema.shape }),
);

/** Readers number a repeated label, as "Cz-0" and "Cz-1". */
const electrodeOf = (label: string): string => splitLabel(label.replace(/-\d$/, "")).electrode;

const isScalp = (name: string): boolean => /^T[12]$/i.test(name) || standardPosition(name) !== undefined;

function checkElectrodes(electrodes: readonly string[]): void {
  if (electrodes.length === 0) throw invalid(`electrodes is empty. Name at least one.`);
  const seen = new Set<string>();
  for (const name of electrodes) {
    const { electrode } = splitLabel(name);
    if (electrode === "") throw invalid(`electrodes must be names; got ${show(name)}.`);
    if (seen.has(electrode)) throw invalid(`electrodes has ${show(name)} twice. Name each once.`);
    seen.add(electrode);
  }
}

/** For each electrode, the channels that could be it. Its own spelling comes before the other name of the same place. */
function candidates(header: Header, electrodes: readonly string[], available: boolean): number[][] {
  const rows = available ? dataChannels(header) : withoutStim(header, range(header.shape[0]));
  const labels = header.chNames.map(electrodeOf);
  const places = labels.map((label) => normalizeChannelName(label));
  const own = electrodes.map((name) => {
    const { electrode } = splitLabel(name);
    const exact = rows.filter((row) => header.chNames[row] === name);
    return exact.length > 0 ? exact : rows.filter((row) => labels[row] === electrode);
  });
  if (available) return own;
  const taken = new Set(own.flat());
  return own.map((found, i) => {
    const place = normalizeChannelName(electrodes[i]);
    return found.length > 0 ? found : rows.filter((row) => places[row] === place && !taken.has(row));
  });
}

function planElectrodes(
  header: Header,
  { electrodes, available }: { electrodes: readonly string[]; available: boolean },
): Plan {
  const found = candidates(header, electrodes, available);
  const missing = electrodes.filter((_, i) => found[i].length === 0);
  if (available ? missing.length === electrodes.length : missing.length > 0) {
    throw invalid(
      `pickElectrodes: electrodes are missing: ${showList(missing)}. Found ${showList(header.chNames.map(electrodeOf))}. ` +
        "Rename the channels if they are there under other labels, or pass other electrodes.",
    );
  }
  const kept = electrodes.flatMap((name, i) => (found[i].length > 0 ? { name, row: found[i][0] } : []));
  if (available) kept.sort((a, b) => a.row - b.row);
  for (const [i, rows] of found.entries()) {
    if (rows.length < 2) continue;
    const labels = showList(rows.map((row) => header.chNames[row]));
    const message = `${labels} all stand for ${show(electrodes[i])}; the first was used.`;
    header.warnings.push({ code: "AMBIGUOUS_ELECTRODE", message });
  }
  const plan = planRows(
    header,
    kept.map(({ row }) => row),
  );
  const picked = plan.header as Header;
  const chNames = kept.map(({ name }) => name);
  const renamed = (label: string): string => chNames[picked.chNames.indexOf(label)];
  // A scalp electrode of another type would pass through the filters untouched, and reach the model so.
  const isData = new Set(dataChannels(picked));
  const chTypes = picked.chTypes.map((type, i) => (!isData.has(i) && isScalp(chNames[i]) ? "eeg" : type));
  const annotations = mapAnnotationChannels(picked.annotations, (label) => [renamed(label)]);
  return {
    header: { ...picked, chNames, chTypes, bads: picked.bads.map(renamed), annotations },
    operators: [...plan.operators, checkFlat(range(kept.length))],
  };
}

/** Keeps electrodes by their clinical labels ("EEG T7-Ref" is T3), in the order given and under the names given. */
export const pickElectrodes: SignalStep<
  PickElectrodesOptions & {
    /** The electrodes to keep, in order. */
    electrodes: readonly string[];
  },
  [electrodes: readonly string[], options?: PickElectrodesOptions]
> = defineStep({
  name: "pickElectrodes",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { electrodes: names },
  options: optionsSchema,
  check: ({ electrodes }) => checkElectrodes(electrodes),
  open: onEachEpoch(planElectrodes),
  picksAtOwnRate: true,
});
