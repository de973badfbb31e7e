// The main job: a recording goes in, and a batch of model-ready epochs comes out.
import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openRaw, preprocess, runtime, writeBatch } from "exg-native";

async function main(): Promise<void> {
  const raw = await openRaw(join(__dirname, "sample_raw.fif"));
  const { nChan, sfreq, chNames } = raw.info;
  console.log(
    `Opened sample_raw.fif: ${nChan} channels (${chNames.join(" ")}), ${raw.duration} s at ${sfreq} Hz`,
  );

  const epochs = await preprocess(raw);
  const [count, channels, times] = epochs.shape;
  const { isa, threads } = runtime();
  console.log(
    `Made ${count} epochs of ${channels} × ${times} at ${epochs.sfreq} Hz (${isa}, ${threads} threads)`,
  );

  const output = join(await mkdtemp(join(tmpdir(), "exg-")), "batch.safetensors");
  await writeBatch(epochs, output);
  console.log(`Wrote ${output}`);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
