// Makes sample_raw.fif: 16 s of synthetic EEG, with alpha, drift, offsets and noise. Run: npx tsx examples/make-sample.ts
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildFif } from "../tests/support/fif-writer";

const SFREQ = 250;
const SECONDS = 16;
const MICROVOLTS_PER_COUNT = 0.1;
const NAMES = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"];

let state = 1;
/** Park and Miller's generator, so that the file is the same every time. */
function noise(): number {
  state = (state * 16_807) % 2_147_483_647;
  return state / 2_147_483_647 - 0.5;
}

const rows = NAMES.map((_, channel) =>
  Array.from({ length: SFREQ * SECONDS }, (_, i): number => {
    const phase = (2 * Math.PI * i) / SFREQ;
    const alpha = 4 * (channel + 1) * Math.sin(10 * phase + channel);
    const drift = 60 * Math.sin(0.1 * phase + 2 * channel);
    return Math.round((alpha + drift + 100 * channel + 20 * noise()) / MICROVOLTS_PER_COUNT);
  }),
);
const channels = NAMES.map((name) => ({ name, cal: MICROVOLTS_PER_COUNT * 1e-6 }));
writeFileSync(
  join(__dirname, "sample_raw.fif"),
  buildFif({ sfreq: SFREQ, channels, rows, sampleType: "short", bufferSamples: SFREQ }),
);
