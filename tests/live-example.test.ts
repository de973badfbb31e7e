import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openRaw, writeRaw } from "../lib";
import { BROWSER, openPage } from "./support/browser";
import { tempFolder } from "./support/files";

async function startDaemon(...flags) {
  const child = spawn(process.execPath, ["--import", "tsx", "examples/live/main.ts", ...flags], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void child.kill());
  const exit = once(child, "exit");
  return { exit, url: /http\S+/.exec(String(await once(child.stdout, "data")))[0] };
}

it("the live example records the sample as it replays it", async () => {
  const path = join(tempFolder(), "out.bdf");
  expect(await (await startDaemon("--record", path, "--seconds", "1")).exit).toEqual([0, null]);
  const [sent, got] = await Promise.all(
    ["examples/sample_raw.fif", path].map(async (file) => (await openRaw(file)).read({ stop: 10 })),
  );
  expect([...got.data]).toEqual([...sent.data].map((value) => expect.closeTo(value, 7)));
});

it.skipIf(!BROWSER)("its page shows traces, the alpha rhythm and the heart rate", async () => {
  const signals = [
    (t) => 4e-5 * Math.sin(20 * Math.PI * t),
    () => 0,
    (t) => 1e-3 * Math.exp(-((((t % 0.8) - 0.4) / 0.012) ** 2)),
  ];
  const data = Float64Array.from({ length: 6000 }, (_, i) => signals[Math.floor(i / 2000)]((i % 2000) / 250));
  const file = join(tempFolder(), "in.fif");
  await writeRaw(
    { data, shape: [3, 2000], sfreq: 250, chNames: ["O1", "<b>O2", "ECG"], chTypes: ["eeg", "eeg", "ecg"] },
    file,
  );
  const { url } = await startDaemon("--file", file);
  const { page, errors } = await openPage(url);
  await page.getByText("75 a minute").waitFor();
  expect(
    Number.parseInt(await page.locator("tr", { hasText: "alpha" }).locator("td").last().innerText(), 10),
  ).toBeGreaterThan(60);
  expect([await page.locator("canvas").count(), await page.locator("b").count(), errors]).toEqual([1, 0, []]);
});

it.skipIf(!BROWSER)("its page lights each electrode, and takes a file of ECG alone", async () => {
  const folder = tempFolder();
  async function pageOf(chTypes, signals) {
    const data = Float64Array.from({ length: 2000 * signals.length }, (_, i) =>
      signals[Math.floor(i / 2000)]((i % 2000) / 250),
    );
    const file = join(folder, `${chTypes[0]}.fif`);
    await writeRaw(
      {
        data,
        shape: [signals.length, 2000],
        sfreq: 250,
        chNames: chTypes.map((type, c) => type + c),
        chTypes,
      },
      file,
    );
    return openPage((await startDaemon("--file", file)).url);
  }
  const [headset, heart] = await Promise.all([
    pageOf(
      ["eeg", "eeg", "stim"],
      [(t) => 1e-5 * Math.sin(20 * Math.PI * t), () => 0, (t) => (t % 1 > 0.9 ? 7 : 0)],
    ),
    pageOf(["ecg"], [(t) => 1e-3 * Math.exp(-((((t % 0.8) - 0.4) / 0.012) ** 2))]),
  ]);
  await headset.page.getByText("eeg0 good").waitFor();
  expect(await headset.page.locator("#contact li").allInnerTexts()).toEqual(["eeg0 good", "eeg1 poor"]);
  expect(await headset.page.evaluate("[rows.length, marks.at(-1).label]")).toEqual([2, "7"]);
  await heart.page.getByText("75 a minute").waitFor();
  expect([await heart.page.getByText("Contact").isVisible(), headset.errors, heart.errors]).toEqual([
    false,
    [],
    [],
  ]);
});
