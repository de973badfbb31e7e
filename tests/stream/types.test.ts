// Compiles a user's program with the DOM's types, whose Response and Blob refuse arrays that may be shared.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../released/surface";
import { tempFile, tempFolder } from "../support/files";

const CHUNKS = `
const chunk = { data: new Float32Array(30 * 256), shape: [30, 256], sfreq: 256, layout: "planar" };
const frozen = { ...chunk, shape: [30, 256], channels: [{ bank: "A", elec: 1 }] } as const;
for (const each of [chunk, frozen]) {
  send(new exg.StreamFilter({ lFreq: 1 }).process(each).data);
  send(new exg.StreamResampler({ sfreq: 128 }).process(each).data);
  send(new exg.StreamReference().process(each).data);
  send(new exg.SamplingDelayAligner().process(each).data);
  send(new exg.StreamEpocher().process(each).data);
  send(exg.chain(new exg.StreamReference(), new exg.StreamEpocher()).process(each).data);
}
// @ts-expect-error A chunk needs its rate.
new exg.StreamReference().process({ data: chunk.data, shape: chunk.shape });`;

const OWN_PROCESSOR = `
declare const maybeShared: Float32Array;
const own: exg.StreamProcessor = {
  process(given) {
    const shape: [number, number] = given.shape;
    return { ...given, data: maybeShared, shape, layout: given.layout ?? "interleaved", offset: 0 };
  },
  flush: () => undefined,
  reset() {},
  latency: 0,
};
let chained = exg.chain(new exg.StreamReference(), own);
chained = own;
exg.toTransform(chained);
export const all: exg.StreamProcessor[] = [own, chained, new exg.StreamFilter({ lFreq: 1 })];`;

const RESULTS = `
declare const recording: exg.Recording;
export async function results(): Promise<void> {
  const epochs = await exg.epochEvents(recording, await exg.findEvents(recording));
  const spectrum = await exg.psd(recording);
  const sources = exg.icoSourceSpace(2);
  const forward = await exg.makeSphereForward(recording, sources);
  const covariance = await exg.computeCovariance(recording);
  const operator = await exg.makeInverseOperator(forward, covariance);
  const resolution = await exg.makeResolutionMatrix(operator, forward);
  send(epochs.data, spectrum.data, spectrum.freqs, (await exg.bandPower(recording)).data);
  send((await exg.tfrMorlet(epochs, { freqs: spectrum.freqs })).data);
  send(sources.positions.data, forward.gain.data, covariance.data, exg.makeCovariance(covariance).data);
  send((await exg.readForward("a-fwd.fif")).gain.data, (await exg.readCovariance("a-cov.fif")).data);
  send((await exg.applyInverse(recording, operator)).data, (await exg.estimateSnr(recording, operator)).snr);
  send(resolution.data, exg.getPointSpread(resolution, 0), exg.spatialSpread(resolution));
}`;

const PRELUDE = `
import * as exg from ${JSON.stringify(join(ROOT, "lib/index"))};
declare function send(...bodies: (ConstructorParameters<typeof Response>[0] & BlobPart)[]): void;
// @ts-expect-error Otherwise nothing here would be put to the test.
send(new Float32Array(new SharedArrayBuffer(4)));`;

it("types chunks in variables, a user's own processor, and results as bodies of Response and Blob", () => {
  const folder = tempFolder();
  tempFile("user.ts", [PRELUDE, CHUNKS, OWN_PROCESSOR, RESULTS].join("\n"), folder);
  const config = {
    extends: join(ROOT, "tsconfig.json"),
    compilerOptions: {
      lib: ["es2023", "esnext.disposable", "dom", "dom.iterable", "dom.asynciterable"],
      typeRoots: [join(ROOT, "node_modules/@types")],
    },
    include: ["user.ts"],
  };
  tempFile("tsconfig.json", JSON.stringify(config), folder);
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  const run = spawnSync(process.execPath, [tsc, "--pretty", "false"], { cwd: folder, encoding: "utf8" });
  expect(run.stdout + run.stderr).toBe("");
  expect(run.status).toBe(0);
});
