import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { tempFolder } from "../support/files";
import { CHANNELS, nsxOf, simulate, spikeTimes } from "./simulated";

const TIMES = 12_000;
const FEED = `
const packets = new Int16Array((await import("node:fs")).readFileSync("packets.bin").buffer);
const live = [];
for (let at = 0; at < packets.length; at += 30 * ${CHANNELS})
  onPacket(packets.subarray(at, at + 30 * ${CHANNELS}), (bin) => live.push([...bin]));
const isSame = counts.data.every((count, i) => count === live[i % live.length][Math.floor(i / live.length)]);
console.log("live is the same:", isSame);`;

it("the guide's program counts the simulated spikes, from the file and live", async () => {
  const guide = readFileSync("docs/guides/count-spikes.md", "utf8");
  const program = [...guide.matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code).join("") + FEED;
  const [cwd, rows] = [tempFolder(), simulate(TIMES, 1)];
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(resolve("."), join(cwd, "node_modules/exg-native"));
  writeFileSync(join(cwd, "calibration.ns6"), nsxOf(simulate(TIMES)));
  writeFileSync(join(cwd, "session.ns6"), nsxOf(rows));
  const packets = new Int16Array(CHANNELS * TIMES).map(
    (_, i) => rows[i % CHANNELS][Math.floor(i / CHANNELS)],
  );
  writeFileSync(join(cwd, "packets.bin"), packets);
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], {
    cwd,
  });
  const known = rows.flatMap((_, c) => spikeTimes(c, TIMES)).length;
  expect(stdout).toBe(`elec1 has 10 µV of noise\n${known} spikes in 20 bins []\nlive is the same: true\n`);
  expect(stdout).toContain(/```text\n(.*?)```/s.exec(guide)[1]);
}, 60_000);
