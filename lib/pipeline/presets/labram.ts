import * as z from "zod/mini";
import { checkMainsFreqs, type MainsFreqs, mainsFreqs } from "../../design/notch";
import { aliasOf } from "../../model/aliases";
import { invalid } from "../../model/errors";
import { names, oneOf, tied } from "../../model/options";
import { idsOf } from "../../steps/montage/channel-ids";
import { bridging, checkWindow, type ModelOptions, modelShape, PER_100_MICROVOLTS, toRate } from "./model";
import type { Preset } from "./preset";

const SFREQ = 200;
const BAND = { lFreq: 0.1, hFreq: 75 };

const TUH23 = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 A1 A2 FZ CZ PZ T1 T2".split(" ");

/** The names that the model has an embedding for, in the order of their ids (935963004/LaBraM, utils.py). */
const KNOWN = `FP1 FPZ FP2 AF9 AF7 AF5 AF3 AF1 AFZ AF2 AF4 AF6 AF8 AF10 F9 F7 F5 F3 F1 FZ F2 F4 F6 F8 F10
  FT9 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8 FT10 T9 T7 C5 C3 C1 CZ C2 C4 C6 T8 T10
  TP9 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8 TP10 P9 P7 P5 P3 P1 PZ P2 P4 P6 P8 P10
  PO9 PO7 PO5 PO3 PO1 POZ PO2 PO4 PO6 PO8 PO10 O1 OZ O2 O9 CB1 CB2 IZ O10 T3 T5 T4 T6 M1 M2 A1 A2
  CFC1 CFC2 CFC3 CFC4 CFC5 CFC6 CFC7 CFC8 CCP1 CCP2 CCP3 CCP4 CCP5 CCP6 CCP7 CCP8
  T1 T2 FTT9h TTP7h TPP9h FTT10h TPP8h TPP10h
  FP1-F7 F7-T7 T7-P7 P7-O1 FP2-F8 F8-T8 T8-P8 P8-O2 FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2`.split(
  /\s+/,
);

export interface LabramOptions extends ModelOptions {
  /** The electrodes, or "available" for all of the recording's that the model knows. Default: the 23 of the TUH corpus. */
  electrodes?: readonly string[] | "available";
  /** The frequencies to notch out in Hz, "auto" to find the mains, or null for no notch. Default: 50, which the authors use for American data too. */
  freqs?: MainsFreqs;
  /** @deprecated Use `freqs`. */
  notchFreq?: MainsFreqs;
}

const labramSchema = tied<LabramOptions>()(
  z.strictObject({
    electrodes: z.optional(z.union([oneOf("available"), names], '"available" or an array of electrodes')),
    freqs: z._default(mainsFreqs, 50),
    notchFreq: aliasOf("freqs", mainsFreqs),
    ...modelShape(10),
  }),
);

/** The recipe of 935963004/LaBraM for TUAB. */
export const labramPreset: Preset<z.output<typeof labramSchema>> = {
  schema: labramSchema,
  summary: "LaBraM: 23 electrodes and their ids, 0.1 to 75 Hz, notch, 200 Hz, 10 s windows in µV / 100",
  layout: "batch",
  check({ electrodes = TUH23, freqs, epochDur }, sfreq = Number.POSITIVE_INFINITY): void {
    checkWindow(epochDur, SFREQ);
    if (electrodes !== "available") idsOf("electrodes", electrodes, KNOWN);
    if (sfreq <= 2 * BAND.hFreq) {
      throw invalid(
        `LaBraM's band reaches ${BAND.hFreq} Hz, so it needs a rate above ${2 * BAND.hFreq} Hz; got ${sfreq} Hz. ` +
          `To go on without that band, put a resample step to ${SFREQ} Hz before presetSteps("labram").`,
      );
    }
    checkMainsFreqs(freqs, sfreq);
  },
  steps: ({ electrodes = TUH23, nonFinite, freqs, resampleMethod, epochDur }) => [
    electrodes === "available"
      ? { step: "pickElectrodes", electrodes: KNOWN, available: true }
      : { step: "pickElectrodes", electrodes },
    ...bridging(nonFinite),
    { step: "scale", factor: PER_100_MICROVOLTS },
    { step: "filter", ...BAND, picks: "all" },
    ...(freqs ? [{ step: "notchFilter", freqs, picks: "all" } as const] : []),
    toRate(SFREQ, resampleMethod),
    { step: "epoch", duration: epochDur },
    { step: "channelIds", known: KNOWN },
  ],
};
