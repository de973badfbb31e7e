// The types may promise what the code refuses, so every released export and option is also tried.
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import * as index from "../../lib";
import * as dsp from "../../lib/dsp";
import * as fiff from "../../lib/fiff";
import * as lsl from "../../lib/lsl";
import * as queue from "../../lib/queue";
import { tempFolder } from "../support/files";
import { recording } from "./inputs";
import { frozen, placesOf, positionOf, ROOT, SURFACE } from "./surface";

const MODULES = { index, dsp, fiff, lsl, queue };
const INPUT = recording();
const LUNA_ONLY = /^(bandpassLow|bandpassHigh|notchFreq|montage|units|normalize)$/;
const SAMPLE = join(ROOT, "examples/sample_raw.fif");
/** No option takes this, so a call that is given it stops before any work. */
const UNUSABLE = Symbol("unusable");
const HOLDS_OPTIONS = /^\(\d+:(options|settings|steps|pipeline)\)$/;
/** The options of `Error`, and data within options, which may carry any further field. */
const UNCHECKED = /^ExgError\/|\/(annotations|events|montage)\/\[\]|\/(positions|normals)$/;

/** What comes before the options. Most calls check their options first, and need nothing sensible. */
function leadingArguments(name) {
  const special = {
    bipolar: () => [INPUT, "tcp"],
    createRecorder: () => [join(tempFolder(), "out.edf")],
    createStream: () => ["default"],
    decimate: () => [INPUT, 2],
    filter1d: () => [INPUT.data, [1]],
    gridSourceSpace: () => [0.05],
    heartRateVariability: () => [[0, 200, 400, 600], 200],
    icoSourceSpace: () => [1],
    notchFilter: () => [INPUT, 50],
    pickElectrodes: () => [INPUT, ["Cz"]],
    preprocessToFile: () => [INPUT, join(tempFolder(), "out.safetensors")],
    resample: () => [INPUT, 100],
    resample1d: () => [INPUT.data, 1, 2],
    scale: () => [INPUT, 2],
    setMontage: () => [INPUT, "10-20"],
    toTransform: () => [new index.StreamResampler({ sfreq: 100 })],
    writeRaw: () => [INPUT, join(tempFolder(), "out.fif")],
    writeSafetensors: () => [join(tempFolder(), "out.safetensors"), {}],
  };
  return special[name]?.() ?? [INPUT];
}

function withFittingPreset(input, output, options) {
  const isLuna = Object.keys(options).some((name) => LUNA_ONLY.test(name));
  const preset = isLuna ? "luna" : "electrodes" in options ? "labram" : undefined;
  return index.preprocessToFile(input, output, { preset, ...options });
}

const CALLS = {
  preprocessToFile: withFittingPreset,
  pipelineBatches: (input, pipeline = "default", options) =>
    index.pipelineBatches(input, pipeline, options).next(),
};

function wrap(inner, part) {
  if (part === "[]") return [inner];
  return part.startsWith("step=") ? { ...inner, step: part.slice(5) } : { [part]: inner };
}

/** Makes a function that puts a value at `path` of a call, and gives the error's message, if any. */
function prober(call, leading, [parameter, ...path]) {
  return async (value) => {
    const args = Array.from({ length: positionOf(parameter) }, (_, i) => leading[i]);
    try {
      await call(...args, path.reduceRight(wrap, value));
      return "";
    } catch (error) {
      return error.message;
    }
  };
}

async function expectOptions(label, call, leading, members) {
  for (const { path, names, strings } of placesOf(members)) {
    const at = [label, ...path].join("/");
    if (!HOLDS_OPTIONS.test(path[0]) || UNCHECKED.test(at)) continue;
    const probe = prober(call, leading, path);
    // Without this, a call that fails for another reason would seem to know every name.
    if (names.length > 0)
      expect.soft(await probe({ neverAnOption: 1 }), at).toContain('unknown option "neverAnOption"');
    for (const name of names)
      expect.soft(await probe({ [name]: UNUSABLE }), at).not.toContain(`unknown option "${name}"`);
    for (const value of strings) expect.soft(await probe(value), at).not.toContain(`got "${value}"`);
  }
}

describe.each(SURFACE)("the entry point %s", (entry, { values }) => {
  it("has every released export", () => {
    expect(Object.keys(values).filter((name) => MODULES[entry][name] === undefined)).toEqual([]);
  });

  // liblsl may only be loaded in a network namespace, so its options are left to the types and to tests/lsl.
  if (entry === "lsl") return;

  it("knows every released option, step and string value", async () => {
    for (const [name, members] of Object.entries(values)) {
      const exported = CALLS[name] ?? MODULES[entry][name];
      const call = /^[A-Z]/.test(name) ? (...args) => new exported(...args) : exported;
      await expectOptions(name, call, leadingArguments(name), members);
    }
  });
});

it("gives a Raw with the released fields, whose methods know the released options", async () => {
  const { Raw, RawInfo } = frozen("surface.json").index.types;
  const raw = await index.openRaw(SAMPLE);
  expect(Raw[""].split(" ").filter((name) => !(name in raw))).toEqual([]);
  expect(RawInfo[""].split(" ").filter((name) => !(name in raw.info))).toEqual([]);
  const methods = { read: (options) => raw.read(options), chunks: (options) => raw.chunks(options).next() };
  for (const [name, call] of Object.entries(methods)) {
    const own = Object.entries(Raw).filter(([path]) => path.startsWith(`/${name}/`));
    const members = Object.fromEntries(own.map(([path, list]) => [path.slice(name.length + 1), list]));
    await expectOptions(name, call, [], members);
  }
});
