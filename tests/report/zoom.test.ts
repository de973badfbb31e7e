// The two pages that zoom: the report, and the example viewer.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { inflateSync } from "node:zlib";
import { expect, it, onTestFinished } from "vitest";
import { openRaw } from "../../lib";
import { makeReport } from "../../lib/report/page";
import { zoomData } from "../../lib/report/zoom-data";
import { BROWSER, openPage } from "../support/browser";
import { buildEdf } from "../support/edf-writer";
import { tempFile } from "../support/files";

const [RATE, SECONDS, SPIKE] = [100, 8 * 3600, 1234.5];
const samples = new Int16Array(RATE * SECONDS).map((_, t) => 100 * Math.sin(t / 3));
samples[SPIKE * RATE] = 5000;
const night = buildEdf({ records: SECONDS, signals: [{ label: '"><script>x()', samples }] });

async function drag(page, selector, from, to) {
  await page.locator(selector).scrollIntoViewIfNeeded();
  const { x, y, width } = await page.locator(selector).boundingBox();
  await page.mouse.move(x + from * width, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + 50, { steps: 2 });
  await page.mouse.up();
}

async function secondsShown(page) {
  const [from, to] = (await page.locator("output").innerText())
    .split(" to ")
    .map((clock) => clock.split(":").reduce((sum, part) => 60 * sum + Number(part), 0));
  return to - from;
}

it("the report holds the samples around a night's largest swing", async () => {
  const { layers, packed } = await zoomData(await openRaw(night), [0], {});
  const steps = new Uint16Array(new Uint8Array(inflateSync(packed)).buffer);
  const { from, width, scales } = layers[2];
  let level = 0;
  const values = Array.from(
    steps.subarray(2 * (layers[0].width + layers[1].width)).subarray(0, width),
    (change) => {
      level = (level + change) % 2 ** 16;
      return Math.round(1e6 * (scales[0].low + level * scales[0].step)) + 0;
    },
  );
  expect(from).toBeCloseTo(SPIKE - 5, 0);
  expect(values).toEqual([...samples.subarray(Math.round(from * RATE)).subarray(0, 10 * RATE)]);
});

it.skipIf(!BROWSER)("the report zooms from a night to a second", async () => {
  const budgets = { survey: 2 ** 16, excerpt: 2 ** 14 };
  const report = await makeReport(await openRaw(night), { title: "night", budgets });
  expect(report.page.match(/<script/g)).toHaveLength(1);
  expect(report.page.match(/NaN(?! or)|Infinity|undefined/)?.[0]).toBeUndefined();
  const { page, errors } = await openPage(pathToFileURL(tempFile("report.html", report.page)).href);
  await page.getByText("0:00:00 to 8:00:00").waitFor();
  const picture = () => page.locator("canvas").evaluate((canvas) => canvas.toDataURL());
  const whole = await picture();
  await page.getByText("Next marked stretch").click();
  expect(await secondsShown(page)).toBeCloseTo(10);
  await drag(page, "canvas", 0.5, 0.58);
  expect(await secondsShown(page)).toBeCloseTo(0.95, 0.5);
  expect([(await picture()) === whole, errors]).toEqual([false, []]);
});

it.skipIf(!BROWSER)("the example viewer zooms from a night to a second", async () => {
  const args = ["--import", "tsx", "examples/viewer/main.ts", tempFile("night.edf", night)];
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill());
  const { page, errors } = await openPage(/http\S+/.exec(String(await once(child.stdout, "data")))[0]);
  await page.getByText("0:00:00 to 8:00:00").waitFor();
  for (const most of [1000, 35, 1.2]) {
    await drag(page, ".u-over", 0.5, 0.532);
    await expect.poll(() => secondsShown(page), { timeout: 20_000 }).toBeLessThan(most);
  }
  expect([(await secondsShown(page)) > 0.7, errors]).toEqual([true, []]);
});
