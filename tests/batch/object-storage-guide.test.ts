import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { buildEdf, tal } from "../support/edf-writer";
import { objectStore } from "../support/object-store";
import { exg, hasRedis, ROOT, startRedis, tree, until } from "./support";

const guide = readFileSync(join(ROOT, "docs/guides/object-storage.md"), "utf8");
const [, program] = [...guide.matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code);
const [, command, output] = /```console\n\$ node (.*?)\n(.*?)```/s.exec(guide);
const [, flags] = /^exg (worker .*)/m.exec(guide);

/** Ten minutes awake, with alpha, and ten asleep, with delta. */
function nap() {
  const [records, rate] = [1200, 200];
  const stageAt = (second) => (second < 600 ? "W" : second < 900 ? "N1" : "N2");
  const wave = (_, t) => 50 * Math.sin((2 * Math.PI * (t < 600 * rate ? 10 : 2) * t) / rate);
  const signals = ["C3-M2", "O2-M1"].map((label) => ({
    label,
    samples: Int16Array.from({ length: records * rate }, wave),
  }));
  const notes = Array.from(
    { length: records },
    (_, s) => tal(s) + (s % 30 ? "" : tal(s, [`Sleep stage ${stageAt(s)}`], 30)),
  );
  notes[7] += tal(7, ["Mrs Hawthorne coughs"]);
  const bytes = buildEdf({ signals, records, annotations: [notes] });
  bytes.write("4711 F 02-MAY-1951 Hawthorne", 8);
  return bytes;
}

it.skipIf(!hasRedis && !process.env.CI)("runs the guide to object storage, with its output", async () => {
  const [store, { redis }] = [await objectStore({ "incoming/nap.edf": nap() }), await startRedis()];
  const signed = JSON.stringify(store.presign("METHOD", "KEY"));
  const root = tree({
    "ingest.mjs": program,
    "presign.mjs": `export const presign = async (method, key) => ${signed}.replace("METHOD", method).replace("KEY", key);`,
  });
  mkdirSync(join(root, "node_modules"));
  symlinkSync(ROOT, join(root, "node_modules/exg-native"));
  const worker = exg(root, ...flags.replaceAll("$STORE", store.origin).split(" "), "--redis", redis);
  await until(() => worker.stdout.includes("Ready"));
  const env = { ...process.env, EXG_REDIS_URL: redis };
  const { stdout } = await promisify(execFile)(process.execPath, command.split(" "), { cwd: root, env });
  expect(stdout).toBe(output);
  expect(store.objects["nights/0042.edf"].includes("Hawthorne")).toBe(false);

  const { parquetReadObjects } = await import("hyparquet");
  const rows = await parquetReadObjects({
    file: Uint8Array.from(store.objects["features/0042.parquet"]).buffer,
  });
  const columns = Object.keys(rows[0]);
  expect([...columns.slice(0, 4), columns.at(-1)]).toEqual([
    "onset",
    "event",
    "label",
    "C3-M2/delta",
    "O2-M1/gamma",
  ]);
  expect([rows[5], rows[35]]).toMatchObject([
    { onset: 150, label: "Sleep stage W", "O2-M1/alpha": expect.closeTo(1, 1) },
    { onset: 1050, label: "Sleep stage N2", "O2-M1/delta": expect.closeTo(1, 1) },
  ]);
});
