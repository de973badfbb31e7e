// An acquisition daemon: source, dejitter, recorder, pipeline and a page. docs/guides/a-live-daemon.md has the flags.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import {
  createRecorder,
  createStream,
  type OutputChunk,
  type StreamChunk,
  StreamDejitter,
  StreamRPeaks,
} from "exg-native";
import { servePage } from "./server";
import { listen, replay } from "./sources";

const MOST_TRACES = 8;

/** The first channels, in microvolts. */
function tracesOf({ data, shape, layout, chNames, sfreq }: StreamChunk): object {
  const times = data.length / chNames.length;
  const names = chNames.slice(0, MOST_TRACES);
  const at = (c: number, i: number): number => data[layout === "planar" ? c * times + i : i * shape[1] + c];
  return {
    names,
    sfreq,
    rows: names.map((_, c) => Array.from({ length: times }, (_, i) => Math.round(1e7 * at(c, i)) / 10)),
  };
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
  const clean = createStream(
    JSON.parse(readFileSync(flags.steps ?? join(__dirname, "steps.json"), "utf8")) as [],
    channels,
  );
  const shape = [0, channels.chNames.length];
  const { chNames, chTypes, sfreq } = clean.process({
    data: new Float64Array(0),
    shape,
    sfreq: channels.sfreq,
  });
  const power = createStream(
    [
      { step: "epoch", duration: 2, overlap: 1.5 },
      { step: "bandPower", relative: true },
    ],
    { chNames, chTypes, sfreq },
  );
  const ecg = channels.chTypes.indexOf("ecg");
  const heart = ecg < 0 ? undefined : new StreamRPeaks({ channel: ecg });
  const recorder = flags.record ? await createRecorder(flags.record, channels) : undefined;
  const page = await servePage(Number(flags.port ?? 0));
  console.log(`Open ${page.url}`);

  let samples = 0;
  async function take(even: OutputChunk): Promise<void> {
    samples += even.data.length / channels.chNames.length;
    await recorder?.write(even);
    const cleaned = clean.process(even);
    const { data, bands } = power.process(cleaned);
    // The mean over the channels, and over the windows that this chunk completed.
    const shares = bands.map((_, b) =>
      data.filter((_, i) => i % bands.length === b).reduce((a, x) => a + x, 0),
    );
    const total = shares.reduce((a, x) => a + x);
    page.send({
      traces: tracesOf(cleaned),
      power: total > 0 ? { bands, shares: shares.map((share) => share / total) } : undefined,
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
