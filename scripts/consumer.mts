// A user's program. test-install.ts runs it beside an installed copy, after the CLI wrote batch.safetensors.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import * as exg from "exg-native";
import * as dsp from "exg-native/dsp";
import * as fiff from "exg-native/fiff";
import * as lsl from "exg-native/lsl";
import * as queue from "exg-native/queue";

const require = createRequire(import.meta.url);
const entries: Record<string, Record<string, unknown>> = {
  "exg-native": exg,
  "exg-native/dsp": dsp,
  "exg-native/fiff": fiff,
  "exg-native/lsl": lsl,
  "exg-native/queue": queue,
};
for (const [entry, imported] of Object.entries(entries)) {
  const required = Object.entries(require(entry));
  assert(required.length > 0, `${entry} exports nothing.`);
  for (const [name, value] of required) {
    assert.equal(imported[name], value, `require and import disagree on ${name} of ${entry}.`);
  }
}

const epochs: exg.Epochs = await exg.preprocess("raw.fif");
const [count, channels, times] = epochs.shape;
assert(count > 0 && channels > 0);
assert.equal(times, 5 * 256);
assert(epochs.data.some((value: number) => value !== 0));

const { tensors } = await exg.readSafetensors("batch.safetensors");
assert.deepEqual(tensors.eeg_0.data, epochs.data.subarray(0, channels * times));

// MAT 7.3 is read in a worker with WebAssembly, and both must be found from the installed copy.
const set = await (await exg.openRaw("mat73.set")).read();
assert.equal(set.shape[1], 200);
assert(set.data.some((value: number) => value !== 0));
console.log(`${count} epochs of ${channels} × ${times} on ${exg.runtime().isa}`);
