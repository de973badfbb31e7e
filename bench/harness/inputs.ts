import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Recording } from "exg-native";
import { PEERS_DIR, runPython } from "./peers";
import type { InputSpec } from "./workload";

export const SMALL_FIF: InputSpec = { file: "small_raw.fif", channels: 12, seconds: 15, sfreq: 256 };

/** The input's path; it is generated on first use, into a folder named after its size. */
export function ensureInput({ file, channels, seconds, sfreq, labels = [] }: InputSpec): string {
  const folder = join(PEERS_DIR, "inputs", `${channels}ch-${seconds}s-${sfreq}hz`);
  const path = join(folder, file);
  if (!existsSync(path)) {
    console.error(`Generating ${file}`);
    mkdirSync(folder, { recursive: true });
    runPython("inputs.py", [path, channels, seconds, sfreq, ...labels]);
  }
  return path;
}

/** Loads an .f32 input: bare little-endian float32, channel after channel. */
export function loadSamples(path: string, { channels, sfreq }: InputSpec): Recording {
  const bytes = readFileSync(path);
  const data = new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  return { data, shape: [channels, data.length / channels], sfreq };
}
