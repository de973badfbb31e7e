// What the page tells of the EEG: each electrode's contact, the blinks, and the share of each band.
import { createStream, fitPipeline, type OutputChunk, type StreamChunk } from "exg-native";
import type { Source } from "./sources";
import { type Mark, rowOf } from "./traces";

const WINDOWS = { step: "epoch", duration: 2, overlap: 1.5 } as const;
const EEG = { step: "pickChannels", picks: "eeg" } as const;
/** Blinks are learnt anew after this many seconds, from at most the last minute. */
const LEARN_EVERY = 10;
const LEARN_FROM = 60;
/** Until this many were seen. */
const ENOUGH_BLINKS = 10;

/** The contact of each electrode in the last window. It is judged before the filters and the reference. */
export function contactMeter(channels: Source["channels"]): (raw: OutputChunk) => object | undefined {
  const stream = createStream([EEG, WINDOWS, { step: "signalQuality" }], channels);
  return (raw) => {
    const { data, chNames } = stream.process(raw);
    return data.length > 0 ? { names: chNames, values: [...data.slice(-chNames.length)] } : undefined;
  };
}

/** The mean over the channels, and over the windows that a chunk completed. */
export function powerMeter({
  chNames,
  chTypes,
  sfreq,
}: StreamChunk): (cleaned: StreamChunk) => object | undefined {
  const stream = createStream([WINDOWS, { step: "bandPower", relative: true }], { chNames, chTypes, sfreq });
  return (cleaned) => {
    const { data, bands } = stream.process(cleaned);
    const shares = bands.map((_, b) =>
      data.filter((_, i) => i % bands.length === b).reduce((a, x) => a + x, 0),
    );
    const total = shares.reduce((a, x) => a + x);
    return total > 0 ? { bands, shares: shares.map((share) => share / total) } : undefined;
  };
}

/** Learns the wearer's blinks as the samples come, and gives a mark for each from then on. Undefined until then. */
export function blinkFinder(channels: Source["channels"]): (raw: OutputChunk) => Promise<Mark[] | undefined> {
  const inVolts = createStream([EEG], channels);
  let held: StreamChunk[] = [];
  let detect: ((chunk: StreamChunk) => Mark[]) | undefined;
  let [since, seen] = [0, 0];

  async function learn({ chNames, chTypes, sfreq }: StreamChunk): Promise<void> {
    held = held.filter(({ offset }) => Math.abs(held[held.length - 1].offset - offset) < LEARN_FROM);
    const data = Float64Array.from(chNames.flatMap((_, c) => held.flatMap((chunk) => rowOf(chunk, c))));
    const about = { chNames, chTypes, sfreq };
    const shape = [chNames.length, data.length / chNames.length];
    const steps = await fitPipeline({ data, shape, ...about }, [{ step: "detectBlinks" }]);
    if (!steps[0].model?.blinks) return;
    const stream = createStream(steps, about);
    detect = (chunk) =>
      (stream.process(chunk).annotations ?? [])
        .filter(({ description }) => description === "blink")
        .map(({ onset, duration }) => ({ time: onset + duration / 2, label: "blink" }));
    // A blink is found half a second late, so the new stream takes up what the old one had not decided.
    for (const chunk of held.filter(({ offset }) => held[held.length - 1].offset - offset < 2)) detect(chunk);
  }

  return async (raw) => {
    const chunk = inVolts.process(raw);
    const marks = detect?.(chunk);
    seen += marks?.length ?? 0;
    if (seen >= ENOUGH_BLINKS) return marks;
    held.push(chunk);
    since += chunk.data.length / chunk.chNames.length / chunk.sfreq;
    if (since >= LEARN_EVERY) {
      since = 0;
      await learn(chunk);
    }
    return marks;
  };
}
