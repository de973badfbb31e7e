import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as exg from "../../lib";
import { tuning } from "../../lib/engine/tuning";
import { gatherBytes } from "../../lib/native/decode";
import { root } from "../build/shell";
import { eeg, noise } from "./signal";

const TIMES = 37;
const stored = (bytes: number): Uint8Array => Uint8Array.from(noise(bytes), (value) => 256 * value);

/** Three channels in three records, of which the last channel has another rate. */
function edf(isBdf: boolean): Buffer {
  const each = (width: number, value: string | number): string => String(value).padEnd(width).repeat(3);
  const fields = (width: number, ...values: (string | number)[]): string =>
    values.map((value) => String(value).padEnd(width)).join("");
  const header = [
    fields(168, isBdf ? "\xffBIOSEMI" : "0") + fields(8, "01.01.20", "00.00.00", 1024),
    fields(44, isBdf ? "24BIT" : "") + fields(8, 3, 1) + fields(4, 3),
    fields(16, "C3", "Cz", "C4") + each(80, "") + each(8, "uV"),
    each(8, -100) + each(8, 100) + each(8, -32768) + each(8, 32767) + each(80, ""),
    fields(8, TIMES, TIMES, 11) + each(32, ""),
  ];
  return Buffer.concat([
    Buffer.from(header.join(""), "latin1"),
    stored(3 * (2 * TIMES + 11) * (isBdf ? 3 : 2)),
  ]);
}

export async function tourFiles(folder: string): Promise<void> {
  await gatherBytes(stored(1000), { position: 3, stride: 7, count: 140, width: 5 }, {});
  const write = (name: string, content: string | Uint8Array): string => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  const rows = [...noise(TIMES)].map((value, t) => `${t / 100},${value},${(9 * value).toFixed(2)}\n`);
  write("signals.dat", stored(3 * TIMES * 4));
  const inputs = [
    ...["short", "int", "single", "double"].map((type) =>
      readFileSync(join(root, `vectors/data/fif/${type}_raw.fif`)),
    ),
    edf(false),
    write("three.bdf", edf(true)),
    write("table.csv", `time,C3,C4\n${rows.join("")}`),
    ...[8, 16, 24, 80, 212, 310, 311].map((format) =>
      write(`f${format}.hea`, `f${format} 3 100 ${TIMES}\n${`signals.dat ${format} 200\n`.repeat(3)}`),
    ),
  ];
  for (const input of inputs) {
    const raw = await exg.openRaw(input);
    await raw.read({ start: 3, stop: 30, dtype: "float32" });
    await raw.read({ picks: [1] });
    await exg.overview(raw, { width: 3 });
  }

  for (const name of ["written.fif", "written.vhdr", "written.edf", "written.bdf"])
    await exg.writeRaw(eeg(Float32Array), join(folder, name));
  const codes = { data: Float64Array.of(0, 2 ** 24 + 1), shape: [1, 2], sfreq: 1, chTypes: ["stim"] };
  await exg.writeRaw(codes, join(folder, "doubles.fif"));

  const gappy = eeg(Float32Array);
  gappy.data[77] = Number.NaN;
  await exg.preprocess(gappy, { nonFinite: "interpolate" });
  // Even a small file then goes part by part.
  tuning.heldBytes = 0;
  await exg.preprocessToFile(edf(false), join(folder, "epochs.safetensors"), { epochDur: 0.5 });
  // The reference then takes a pass of its own, and after that the resampler works within a file.
  const sizes = { ...tuning };
  Object.assign(tuning, { tileBytes: 2 ** 16, blockBytes: 2 ** 16 });
  await exg.preprocess(readFileSync(join(root, "examples/sample_raw.fif")), { targetSfreq: 100, lFreq: 10 });
  Object.assign(tuning, sizes, { wholeSamples: 64 });
  await exg.runPipeline(edf(false), [{ step: "resample", sfreq: 23 }]);
  Object.assign(tuning, sizes);
}
