import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { exportLunaEpochs, loadLunaEpochs, openRaw, readSafetensors, writeSafetensors } from "../../lib";
import { expectCoded, tempFolder } from "../support/files";

const newPath = () => join(tempFolder(), "luna.safetensors");
const utf8 = (text) => ({ data: new TextEncoder().encode(text), shape: [Buffer.byteLength(text)] });
const epochs = {
  data: Float32Array.of(1, 2, 3, 4, 5, 6, 7, 8),
  shape: [2, 2, 2],
  sfreq: 128,
  chNames: ["FP1-F7", "µ"],
  chPos: { data: Float64Array.of(1, 2, 3, 4, 5, 6), shape: [2, 3] },
  onsets: Float64Array.of(0, 9),
};
const positions = { data: Float32Array.of(1, 2, 3, 4, 5, 6), shape: [2, 3] };
const tensors = {
  n_epochs: { data: Int32Array.of(2), shape: [1] },
  signal_0: { data: Float32Array.of(1, 2, 3, 4), shape: [2, 2] },
  signal_1: { data: Float32Array.of(5, 6, 7, 8), shape: [2, 2] },
  positions_0: positions,
  positions_1: positions,
  ch_names_0: utf8("FP1-F7\nµ"),
  ch_names_1: utf8("FP1-F7\nµ"),
};

describe("the LUNA layout", () => {
  it("has the layout's tensors, and reads back", async () => {
    const path = newPath();
    await exportLunaEpochs(epochs, path);
    expect((await readSafetensors(path)).tensors).toEqual(tensors);
    expect(await loadLunaEpochs(path)).toMatchObject(epochs);
    await expectCoded(openRaw(path), "EXG_FORMAT", /loadLunaEpochs/);
  });

  it("holds no epochs", async () => {
    const path = newPath();
    await exportLunaEpochs(
      { ...epochs, data: new Float32Array(), shape: [0, 2, 2], onsets: undefined },
      path,
    );
    expect(await loadLunaEpochs(path)).toMatchObject({ shape: [0, 2, 2], chNames: epochs.chNames });
  });

  it("reads another program's file, unless its epochs differ in channels", async () => {
    const path = newPath();
    await writeSafetensors(path, tensors);
    const { data, chNames, chPos } = epochs;
    expect(await loadLunaEpochs(path)).toMatchObject({
      data,
      chNames,
      chPos,
      warnings: [{ code: "SFREQ_ASSUMED" }],
    });
    await writeSafetensors(path, { ...tensors, ch_names_1: utf8("a\nb") });
    await expectCoded(loadLunaEpochs(path), "EXG_UNSUPPORTED", /epoch 1/);
  });

  it("refuses a name with a line break", () =>
    expectCoded(
      exportLunaEpochs({ ...epochs, chNames: ["a\nb", "c"] }, newPath()),
      "EXG_INVALID_ARGUMENT",
      /Rename/,
    ));
});
