import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw, preprocess } from "../../lib";
import { parsePipeline } from "../../lib/pipeline/parse";
import { judge } from "../../lib/quality/assess/flags";
import { survey } from "../../lib/quality/assess/survey";
import { html } from "../../lib/report/markup";
import { makeReport } from "../../lib/report/page";
import { spectrumOf } from "../../lib/report/spectra";
import { runTrial } from "../../lib/report/trial";
import { buildEdf, tal } from "../support/edf-writer";
import { tempFile } from "../support/files";
import { hash32 } from "../support/signals";

const RATE = 256;
const noise = (stream, seconds = 20, size = 50, rate = RATE) =>
  Array.from({ length: seconds * rate }, (_, t) => (hash32(t, stream) % (2 * size + 1)) - size);
const sound = (seconds = 20, labels = ["C3", "C4", "Cz", "Pz"]) =>
  labels.map((label, i) => ({ label, samples: noise(i, seconds) }));
const edf = (signals, records = 20, rest = {}) => openRaw(buildEdf({ signals, records, ...rest }));
const report = async (raw, options = {}) => makeReport(await raw, { title: "test", ...options });
const stamps = (count, at = (r) => r) => Array.from({ length: count }, (_, r) => tal(at(r)));
const withNaN = () => {
  const rows = noise(1).map((x, t) => `${x},${t === 300 ? "NaN" : (7 * t) % 90}`);
  return openRaw(tempFile("nan.csv", `C3,C4\n${rows.join("\n")}`), { sfreq: RATE, unit: "uV" });
};
const flagsOf = async (raw) =>
  judge(await survey(await raw, {})).flatMap(({ name, flags }) =>
    flags.map(({ flag, evidence }) => `${name} ${flag} ${evidence}`),
  );

describe("flags", () => {
  const square = noise(7).map((x, t) => (t % 100 < 4 ? 60 : x));
  it.each([
    ["constant", noise(7).fill(12), ["T5 flat 100%"]],
    ["dead for a quarter", noise(7).fill(0, 0, 5 * RATE), ["T5 flat 25%"]],
    ["held at its top", square, ["T5 clipped 4.1%"]],
    ["large", noise(7, 20, 300), [expect.stringMatching(/^T5 noisy (5\.\d|6|6\.\d) × median/)]],
    ["sound, with one rounded peak", noise(7, 20).fill(60, 9, 15), []],
  ])("judges a channel that is %s", async (_, samples, expected) => {
    expect(await flagsOf(edf([...sound(), { label: "T5", samples }]))).toEqual(expected);
  });

  it("finds clipping in a slower channel, and leaves a still trigger alone", async () => {
    const slow = { label: "T5", samples: noise(7, 20, 50, 64).fill(60, 0, 32) };
    const trigger = { label: "Status", samples: noise(7).fill(0) };
    expect(await flagsOf(edf([...sound(), slow, trigger]))).toEqual(["T5 clipped 2.5%"]);
  });

  it("counts non-finite samples", async () => {
    expect(await flagsOf(withNaN())).toEqual(["C4 non-finite 1 sample"]);
  });

  it("does not take a gap for a flat stretch", async () => {
    const annotations = [stamps(20, (r) => (r < 10 ? r : r + 30))];
    const raw = await edf(sound(), 20, { annotations, reserved: "EDF+D" });
    expect(await flagsOf(raw)).toEqual([]);
    expect((await report(raw)).page).toContain("1 gap or join, 30 s in all");
  });
});

describe("numbers", () => {
  it("pairs the pipeline's epochs with the samples that went into them", async () => {
    const signals = sound();
    const raw = await edf(signals);
    const trial = {
      raw,
      steps: parsePipeline([{ step: "preprocess", badChannels: ["C4"] }]),
      channels: judge(await survey(raw, {})),
    };
    const { data } = await preprocess(raw, { badChannels: ["C4"] });
    expect((await runTrial(trial, {})).after.row(1, 1)).toEqual(data.slice(5 * 1280, 6 * 1280));
    const { before, after } = await runTrial({ ...trial, budget: 4 * 10 * RATE }, {});
    expect([before.onsets, after.onsets]).toEqual([
      [5, 10],
      [5, 10],
    ]);
    expect(Array.from(before.row(1, 1), (x) => Math.round(x * 1e6) + 0)).toEqual(
      signals[1].samples.slice(2560, 3840),
    );
  });

  it("gives a sine its power in µV²", async () => {
    const row = new Float64Array(1280).map((_, t) => 20e-6 * Math.sin((2 * Math.PI * 10 * t) / RATE));
    const signals = { labels: [{ unit: "V" }], sfreq: RATE, length: 1280, onsets: [0], row: () => row };
    const { freqs, curves } = await spectrumOf(signals, [0], [0], {});
    const { levels } = curves[0];
    expect(freqs[levels.indexOf(Math.max(...levels.filter(Number.isFinite)))]).toBe(10);
    expect(levels.reduce((sum, level) => sum + (10 ** (level / 10) || 0), 0) * freqs[0]).toBeCloseTo(200, 3);
  });

  it("samples a long recording from end to end within its budget, and says so", async () => {
    const raw = await edf(sound(100), 100);
    const [{ seen, course }] = await survey(raw, { budget: 4 * 10 * RATE });
    expect([seen, course[0].onset, course.at(-1).onset]).toEqual([10 * RATE, 0, 99]);
    const { page, headline } = await report(raw, {
      budgets: { survey: 4 * 10 * RATE, excerpt: 4 * 20 * RATE },
    });
    expect(headline).toBe("No problems found in the stretches read");
    expect(page).toContain("10 evenly spaced stretches, 10% of the recording");
    expect(page).toContain("an excerpt, 0:40 to 1:00");
  });
});

describe("the page", () => {
  const plots = (page) => Array.from(page.matchAll(/aria-label="([^"]*)"/g), ([, label]) => label);
  const ALL = ["Timeline", "Traces: Before", "Traces: After", "Spectra: Before", "Spectra: After"];
  const BEFORE = ALL.filter((label) => !label.endsWith("After"));
  const hypnogram = { duration: 0, annotations: [[tal(0) + tal(0, ["Sleep stage W"], 30)]] };
  const many = Array.from({ length: 256 }, (_, i) => `E${i}`);
  it.each([
    ["a sound recording", () => edf(sound()), {}, /^No problems found$/, ALL],
    ["256 channels", () => edf(sound(10, many), 10), {}, /^No problems/, ALL],
    ["no EEG", () => edf(sound(20, ["EMG leg", "EMG chin"])), {}, /^No channel flagged, but see/, ALL],
    ["an ECG of noise", () => edf(sound(20, ["ECG I", "ECG II"])), {}, /unusable/, ALL],
    ["less than an epoch", () => edf(sound(2), 2), {}, /too short/, BEFORE],
    ["no channels", () => edf([], 1, hypnogram), {}, /no signal/, ["Timeline"]],
    [
      "too few electrodes",
      () => edf(sound()),
      { pipeline: { preset: "luna" } },
      /luna pipeline refuses/,
      BEFORE,
    ],
    ["NaN", withNaN, {}, /default pipeline refuses/, BEFORE],
    ["bridged NaN", withNaN, { pipeline: { nonFinite: "interpolate" } }, /1 of 2 channels flagged/, ALL],
  ])("shows what there is of %s", async (_, open, options, verdict, expected) => {
    const { page, headline } = await report(open(), options);
    expect(headline).toMatch(verdict);
    expect(plots(page)).toEqual(expected);
    expect(page).not.toMatch(/NaN(?! or)|Infinity|undefined/);
    expect(page.length).toBeLessThan(2 ** 20);
  });

  it("says why the pipeline refuses, even if the excerpt is sound", async () => {
    const { page } = await report(withNaN(), { budgets: { excerpt: 2 * 5 * RATE } });
    expect(page).toMatch(/C4.* has a NaN or infinite sample at 0:01\.172.*EXG_NON_FINITE/);
  });

  it("keeps names, annotations and warnings as text", async () => {
    const hostile = `"'><img src=x>`;
    const annotations = [stamps(20).with(0, tal(0) + tal(1, [`</svg><script>\u202e${hostile}`]))];
    const raw = await edf([...sound(), { label: hostile, unit: "<img>", samples: noise(9).fill(1) }], 20, {
      annotations,
    });
    raw.warnings.push({ code: hostile, message: hostile });
    const { page } = await report(raw, { title: `</title>${hostile}`, pipeline: { badChannels: [hostile] } });
    expect(page).not.toMatch(/<img|<script|"'>|\u202e/);
    expect(page).toContain("<td>&#34;&#39;&#62;&#60;img src=x&#62;</td>");
  });

  it("lets no string add markup", () => {
    const text = fc.string({ unit: fc.constantFrom(..."<>&\"'a; #") });
    const decode = (markup) => markup.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
    const property = fc.property(text, (value) => {
      const markup = String(html`${[value]}`);
      expect(markup).not.toMatch(/[<>"']/);
      expect(decode(markup)).toBe(value);
    });
    fc.assert(property, { seed: 1 });
  });

  it("allows its own style sheet and nothing else", async () => {
    const { page } = await report(edf(sound()));
    const hash = createHash("sha256")
      .update(/<style>(.*)<\/style>/s.exec(page)[1])
      .digest("base64");
    expect(page).toContain(`content="default-src 'none'; style-src 'sha256-${hash}';`);
    expect(page).not.toMatch(/ (style|src|href)=|url\(/);
  });
});

describe("exg report", () => {
  const exg = (...args) =>
    spawnSync(process.execPath, [join(import.meta.dirname, "../../dist/cli.js"), "report", ...args], {
      encoding: "utf8",
    });

  it("writes one page, with the preset's flags applied", () => {
    const input = tempFile("a&b.edf", buildEdf({ signals: sound(), records: 20 }));
    const output = join(dirname(input), "report.html");
    expect(exg(input, "-o", output, "--epoch-dur", "2", "--target-sfreq", "128").status).toBe(0);
    expect(readFileSync(output, "utf8")).toMatch(/<h1>a&#38;b\.edf<.*<b>10<\/b><small>4 × 256 at 128 Hz/s);
    expect(readdirSync(dirname(input)).sort()).toEqual(["a&b.edf", "report.html"]);
  });

  it("writes nothing for an unreadable file, or over the input", () => {
    const input = tempFile("bad.edf", "0       ");
    expect(exg(input, "-o", `${input}.html`).status).toBe(1);
    expect(exg(input, "-o", input).status).toBe(2);
    expect(readdirSync(dirname(input))).toEqual(["bad.edf"]);
  });
});
