// An acquisition daemon: source, dejitter, recorder, pipeline and a page. docs/guides/a-live-daemon.md has the flags.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { createRecorder, createStream, type OutputChunk, StreamDejitter, StreamRPeaks } from "exg-native";
import { blinkFinder, contactMeter, powerMeter } from "./eeg";
import { servePage } from "./server";
import { listen, replay } from "./sources";
import { tracesOf, triggerFinder } from "./traces";

/** An average of fewer electrodes is no reference. */
const LEAST_TO_AVERAGE = 8;

function readSteps(path: string | undefined, electrodes: number): [] {
  const steps: { step: string }[] = JSON.parse(readFileSync(path ?? join(__dirname, "steps.json"), "utf8"));
  return steps.filter(({ step }) => path || step !== "setReference" || electrodes >= LEAST_TO_AVERAGE) as [];
}

async function main(): Promise<void> {
  const text = { type: "string" } as const;
  const flags = parseArgs({
    options: { file: text, lsl: text, steps: text, record: text, port: text, seconds: text },
  }).values;
  const stop = new AbortController();
  const { channels, chunks } = await (flags.lsl
    ? listen(flags.lsl, stop.signal)
    : replay(flags.file ?? join(__dirname, "../sample_raw.fif")));
  const dejitter = new StreamDejitter();
  const electrodes = channels.chTypes.filter((type) => type === "eeg").length;
  const clean = createStream(readSteps(flags.steps, electrodes), channels);
  const nothing = { data: new Float64Array(0), shape: [0, channels.chNames.length], sfreq: channels.sfreq };
  const eeg =
    electrodes > 0
      ? {
          contact: contactMeter(channels),
          blinks: blinkFinder(channels),
          power: powerMeter(clean.process(nothing)),
        }
      : undefined;
  const findTriggers = triggerFinder(channels.chTypes);
  const ecg = channels.chTypes.indexOf("ecg");
  const heart = ecg < 0 ? undefined : new StreamRPeaks({ chName: ecg });
  const recorder = flags.record ? await createRecorder(flags.record, channels) : undefined;
  const page = await servePage(Number(flags.port ?? 0));
  console.log(`Open ${page.url}`);

  let samples = 0;
  async function take(even: OutputChunk): Promise<void> {
    samples += even.data.length / channels.chNames.length;
    await recorder?.write(even);
    const cleaned = clean.process(even);
    page.send({
      traces: tracesOf(cleaned),
      triggers: findTriggers(even),
      contact: eeg?.contact(even),
      blinks: await eeg?.blinks(even),
      power: eeg?.power(cleaned),
      rate: heart?.process(even).rate,
      seconds: samples / channels.sfreq,
      lost: dejitter.lost,
    });
  }

  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  if (flags.seconds) setTimeout(() => stop.abort(), 1000 * Number(flags.seconds)).unref();
  const drain = async (): Promise<void> => {
    for (let rest = dejitter.flush(); rest; rest = dejitter.flush()) await take(rest);
  };
  try {
    for await (const chunk of chunks) {
      if (chunk.reset) await drain();
      await take({ ...dejitter.process(chunk), ...(chunk.reset && { reset: true }) });
      if (stop.signal.aborted && !flags.lsl) break;
    }
    await drain();
  } finally {
    page.close();
    for (const { message } of (await recorder?.close())?.warnings ?? []) console.log(message);
  }
  console.log(`${samples} samples, ${dejitter.lost} lost`);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
