import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { names, oneOf, parseOptions, positive, tied } from "../../model/options";
import { TCP_MONTAGE } from "../../steps/montage/pairs";
import { matchMontage } from "../../steps/montage/pick-pairs";
import { Chain } from "../../stream/chain";
import type { Head, StreamProcessor } from "../../stream/chunk";
import type { Setup } from "../../stream/engine";
import { EpochStage, type StreamEpochs } from "../../stream/epocher";
import { zeroPhaseSetup } from "../../stream/filter";
import { checkNameCount, pairsSetup } from "../../stream/reference";
import { resamplerSetup } from "../../stream/resampler";
import { ChunkStage } from "../../stream/stage";
import { type LunaSignalOptions, lunaFilters, lunaShape } from "./luna";
import { type PresetOptions, SAME_RATE, windowShape } from "./preset";

const CALLER = "createLunaStream";

export interface LunaStreamOptions
  extends LunaSignalOptions,
    Pick<PresetOptions, "targetSfreq" | "epochDur"> {
  /** The labels of the chunks' channels. */
  chNames: readonly string[];
  /** The chunks' rate in Hz. If given, the filters are checked at once. Default: the first chunk's. */
  sfreq?: number;
  /** Volts for each unit of the chunks' samples, such as 0.25e-6 for int16 counts. Default: 1. */
  inputScale?: number;
  /** How to resample. Default: "polyphase", the only way for a stream. */
  resampleMethod?: "polyphase";
}

const streamSchema = tied<LunaStreamOptions>()(
  z.strictObject({
    chNames: names,
    sfreq: z.optional(positive),
    inputScale: z._default(positive, 1),
    ...lunaShape,
    targetSfreq: windowShape.targetSfreq,
    epochDur: windowShape.epochDur,
    resampleMethod: z.optional(oneOf("polyphase")),
  }),
);

/** Chunks in, LUNA epochs out: the numbers of `preprocessLuna` with `resampleMethod: "polyphase"`. */
export function createLunaStream(options: LunaStreamOptions): StreamProcessor<StreamEpochs> {
  const parsed = parseOptions(CALLER, streamSchema, options);
  const { chNames, targetSfreq, epochDur } = parsed;
  const montage = matchMontage(
    CALLER,
    { chNames, chTypes: chNames.map(() => "eeg") },
    parsed.montage ?? TCP_MONTAGE,
  );
  if (parsed.sfreq) lunaFilters(parsed.sfreq, parsed);
  const scale = parsed.inputScale * (parsed.units === "uV" ? 1e6 : 1);
  const pairs = montage.derivations.map(({ plus, minus }) => ({
    plus: (plus ?? minus) as number,
    minus: (minus ?? plus) as number,
    plusGain: plus === undefined ? 0 : scale,
    minusGain: minus === undefined ? 0 : -scale,
  }));
  const derive = ({ nChan, sfreq }: Head): Setup => {
    checkNameCount(CALLER, chNames, nChan);
    if (sfreq !== (parsed.sfreq ?? sfreq))
      throw invalid(`${CALLER}: it was made for ${parsed.sfreq} Hz, but the chunk is at ${sfreq} Hz.`);
    return { ...pairsSetup(pairs), dtype: "float64", mask: undefined };
  };
  const filter =
    (i: number) =>
    (head: Head): Setup =>
      zeroPhaseSetup(lunaFilters(head.sfreq, parsed)[i]);
  const resample = ({ sfreq }: Head): Setup =>
    resamplerSetup(sfreq, targetSfreq, Math.abs(targetSfreq - sfreq) <= SAME_RATE);
  const setUps = [derive, filter(0), ...(parsed.notchFreq ? [filter(1)] : []), resample];
  const cut = { duration: epochDur, overlap: 0, ...montage, dtype: "float32" } as const;
  return new Chain(CALLER, [
    ...setUps.map((setUp) => new ChunkStage(CALLER, { setUp })),
    new EpochStage(CALLER, cut),
  ]);
}
