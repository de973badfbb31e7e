import { spawnSync } from "node:child_process";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, it, onTestFinished } from "vitest";

const TYPES = resolve("dist/types");
const files = readdirSync(TYPES, { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".d.ts"))
  .map((name) => ({ name, text: readFileSync(join(TYPES, name), "utf8") }));

/** The interfaces and aliases that hold options: those so named, those of an `options` parameter, and their bases. */
function optionTypes() {
  const all = files.flatMap(({ name: file, text }) =>
    [...text.matchAll(/^(?:export )?(?:interface|type) (\w+)(.*)(?:\n[\s}].*)*/gm)].map(
      ([body, name, head]) => ({ file, name, head, body }),
    ),
  );
  const parameters = files.flatMap(({ text }) => [...text.matchAll(/\boptions\??: (\w+)/g)].map((m) => m[1]));
  const found = new Set(
    all.filter(({ name }) => /(Options|Params|Limits)$/.test(name) || parameters.includes(name)),
  );
  for (const { head } of found) {
    for (const base of all)
      if (head.match(/\w+/g)?.includes(base.name) && /^(\s*=|.*extends)/.test(head.replace(/^<.*?>/, "")))
        found.add(base);
  }
  return [...found];
}

it("ships no declaration that mentions zod", () => {
  expect(files.filter(({ text }) => /\bzod\b|\bZod/.test(text)).map(({ name }) => name)).toEqual([]);
});

it("documents every option", () => {
  const options = optionTypes().flatMap(({ file, name, body }) =>
    [...body.matchAll(/(\*\/)?\n {4}(?:readonly )?(\w+)\??[:(]/g)].map(([, comment, key]) => ({
      where: `${file}: ${name}.${key}`,
      comment,
    })),
  );
  expect(options.length).toBeGreaterThan(150);
  expect(options.filter(({ comment }) => !comment).map(({ where }) => where)).toEqual([]);
});

const PROGRAM = `
import * as exg from "exg-native";
import { filter1d, firwin } from "exg-native/dsp";
import "exg-native/fiff";
import "exg-native/lsl";
import "exg-native/queue";

declare const recording: exg.Recording;
new Response((await exg.filter(recording, { lFreq: 1, hFreq: undefined })).data);
new Blob([
  (await exg.preprocess(recording, { limits: { maxBytes: undefined }, onProgress: undefined })).data,
  (await exg.preprocessLuna(recording)).data,
  (await exg.baselineCorrect(await exg.epoch(recording))).data,
  (await exg.zscore(recording)).data,
  await filter1d(recording.data, firwin(11, 10, 100)),
  exg.designFilter({ sfreq: 100, lFreq: 1 }),
]);

const shared = { data: new Float32Array(new SharedArrayBuffer(400)), shape: [1, 100], sfreq: 100 };
const resampled: exg.FullRecording<Float32Array> = await exg.resample(shared, 50);
await exg.setReference(resampled);

export function lowPass<Data extends exg.Samples>(input: exg.Recording<Data>): Promise<exg.FullRecording<Data>> {
  return exg.filter(input, { hFreq: 40 });
}

export const steps: exg.PipelineStep[] = [{ step: "filter", lFreq: 1 }, { step: "resample", sfreq: 100 }];
// @ts-expect-error: an option of another step
steps.push({ step: "resample", sfreq: 100, lFreq: 1 });
`;

it("type-checks a strict program with the DOM's types and without zod", () => {
  const folder = mkdtempSync(join(tmpdir(), "exg-types-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const modules = join(folder, "node_modules");
  mkdirSync(modules);
  cpSync(TYPES, join(modules, "exg-native/dist/types"), { recursive: true });
  cpSync("package.json", join(modules, "exg-native/package.json"));
  for (const name of ["@types", "bullmq", "ioredis"])
    symlinkSync(resolve("node_modules", name), join(modules, name), "junction");
  writeFileSync(join(folder, "program.mts"), PROGRAM);
  const flags =
    "--noEmit --strict --exactOptionalPropertyTypes --module nodenext --lib esnext,dom --types node";
  const tsc = resolve("node_modules/typescript/bin/tsc");
  const { stdout, stderr } = spawnSync(process.execPath, [tsc, ...flags.split(" "), "program.mts"], {
    cwd: folder,
    encoding: "utf8",
  });
  // Other packages' declarations are not ours to mend.
  const errors = stdout.split("\n").filter((line) => /^(error|program|node_modules.exg-native)/.test(line));
  expect([...errors, stderr].join("\n")).toBe("");
});
