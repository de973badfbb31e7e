import * as z from "zod/mini";
import { range, resolvePicks } from "../model/channels";
import type { Head } from "../model/chunk";
import { invalid } from "../model/errors";
import { flag, index, list, names, oneOf, parseOptions, positiveInt, text, tied } from "../model/options";
import { show } from "../model/text";
import type { Setup } from "../native/processor";
import { pairsSetup } from "../native/processor";
import { normalizeChannelName } from "../steps/montage/names";
import { ChunkProcessor } from "./stage";

const CALLER = "StreamReference";

const channel = z.union([index, text], "a channel's index or name");
const channelList = list(z.array(channel, "an array of indices or names"));

export interface StreamPair {
  /** A label for the pair. Chunks don't carry it. Default: none. */
  name?: string;
  /** The channel to subtract from, by index or by its name in `chNames`. */
  anode: number | string;
  /** The channel that is subtracted, by index or by its name in `chNames`. */
  cathode: number | string;
}

const pair = z.strictObject({ name: z.optional(text), anode: channel, cathode: channel });

export interface StreamReferenceOptions {
  /** What is subtracted. Default: "bipolar" if there is a montage, else "average". */
  method?: "average" | "median" | "bipolar";
  /**
   * Gives each bank its own reference. Banks are those of the chunk's `channels`, or runs of `bankSize`.
   * Default: false.
   */
  perBank?: boolean;
  /** Channels in a bank, for chunks without `channels`. Default: 32. */
  bankSize?: number;
  /** Channels that never enter the reference, by index or name. They are still re-referenced. Default: []. */
  exclude?: readonly (number | string)[];
  /** Leaves samples that the chunk's `reliable` marks with 0 out of the reference. Default: false. */
  skipUnreliable?: boolean;
  /** For "bipolar": the output's channels. Default: none. */
  montage?: readonly StreamPair[];
  /** The input's channel names, needed only if `exclude` or `montage` uses names. */
  chNames?: readonly string[];
}

const referenceSchema = tied<StreamReferenceOptions>()(
  z.strictObject({
    method: z.optional(oneOf("average", "median", "bipolar")),
    perBank: z._default(flag, false),
    bankSize: z._default(positiveInt, 32),
    exclude: z._default(channelList, []),
    skipUnreliable: z._default(flag, false),
    montage: z.optional(list(z.array(pair, "an array of pairs").check(z.minLength(1, "at least one pair")))),
    chNames: z.optional(names),
  }),
);
type Options = z.output<typeof referenceSchema>;

export function checkNameCount(caller: string, chNames: readonly string[] | undefined, nChan: number): void {
  if (chNames && chNames.length !== nChan) {
    throw invalid(
      `${caller}: chNames has ${chNames.length} entries, but the chunk has ${nChan} channels. Check its layout.`,
    );
  }
}

function channelFinder(
  { chNames }: Options,
  nChan: number,
): (channel: number | string, option: string) => number {
  checkNameCount(CALLER, chNames, nChan);
  const channels = { chNames: chNames ?? range(nChan).map(String), chTypes: [] };
  const electrodes = channels.chNames.map(normalizeChannelName);
  return (wanted, option) => {
    const isLabel = typeof wanted === "string" && !channels.chNames.includes(wanted);
    const electrode = isLabel ? electrodes.indexOf(normalizeChannelName(wanted)) : -1;
    return electrode >= 0 ? electrode : resolvePicks(channels, [wanted], `${CALLER}: ${option}`)[0];
  };
}

interface GroupSetup extends Setup {
  /** Each channel's bank, if the chunk named them and they matter. */
  banks?: string[];
}

function groupsSetup({ nChan, channels }: Head, options: Options): GroupSetup {
  const { perBank, bankSize, skipUnreliable } = options;
  const banks = perBank ? channels?.map((entry) => entry?.bank) : undefined;
  const unnamed = banks?.findIndex((bank) => typeof bank !== "string") ?? -1;
  if (unnamed >= 0)
    throw invalid(`${CALLER}: channels[${unnamed}].bank must be a string; got ${show(banks?.[unnamed])}.`);
  const distinct = [...new Set(banks)];
  const groups = Int32Array.from(range(nChan), (c) =>
    banks ? distinct.indexOf(banks[c]) : perBank ? Math.floor(c / bankSize) : 0,
  );
  const find = channelFinder(options, nChan);
  const contributes = new Uint8Array(nChan).fill(1);
  for (const excluded of options.exclude) contributes[find(excluded, "exclude")] = 0;
  const served = new Set(groups.filter((_, c) => contributes[c]));
  const orphan = groups.findIndex((group) => !served.has(group));
  if (orphan >= 0)
    throw invalid(`${CALLER}: exclude leaves no channel to take the reference of channel ${orphan} from.`);
  const args = { groups, contributes, median: options.method === "median", skipUnreliable };
  return { processor: "reference", args, latency: 0, keepsShape: true, mask: "kept", banks };
}

function hasBanks({ banks }: GroupSetup, { channels }: Head): boolean {
  if (!banks || !channels) return !banks && !channels;
  return banks.every((bank, c) => bank === channels[c]?.bank);
}

/** Subtracts the average or the median of all channels or of each bank, or derives a bipolar montage. */
export class StreamReference extends ChunkProcessor {
  constructor(options?: StreamReferenceOptions) {
    const parsed = parseOptions(CALLER, referenceSchema, options);
    const { montage, method = montage ? "bipolar" : "average", perBank } = parsed;
    if ((method === "bipolar") !== (montage !== undefined))
      throw invalid(`${CALLER}: method "bipolar" and a montage go together.`);
    if (montage && (perBank || parsed.skipUnreliable || parsed.exclude.length > 0)) {
      throw invalid(
        `${CALLER}: perBank, exclude and skipUnreliable are for the methods "average" and "median".`,
      );
    }
    const setUp = (head: Head): Setup => {
      if (!montage) return groupsSetup(head, parsed);
      const find = channelFinder(parsed, head.nChan);
      return pairsSetup(
        montage.map(({ anode, cathode }) => ({
          plus: find(anode, "montage"),
          minus: find(cathode, "montage"),
          plusGain: 1,
          minusGain: -1,
        })),
      );
    };
    super(CALLER, { setUp, fits: perBank ? hasBanks : undefined });
  }

  override get latency(): number {
    return 0;
  }
}
