import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { assessQuality, openRaw, runPipeline } from "../../lib";
import { makeReport } from "../../lib/report/page";
import { corpusPath, hasCorpus } from "../support/corpus";
import { buildEdf } from "../support/edf-writer";
import { hash32 } from "../support/signals";

const STEPS = JSON.parse(readFileSync("examples/clean.json", "utf8"));
const [DEAD, LOUD, UNRELATED] = ["C3", "P4", "F4"];
const BURST = [6.4, 7.4];
const SECONDS = 14;
const noise = (t, stream) => (hash32(t, stream) % 2001) / 1000 - 1;

/** Rhythms that vary smoothly over the scalp, in microvolts. */
function simulated() {
  const grid = [". Fp1 . Fp2 .", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", ". O1 . O2 ."];
  const sfreq = 256;
  const wave = (t, hz) => Math.sin((2 * Math.PI * hz * t) / sfreq + 2 * Math.sin((hz * t) / sfreq / 3));
  const signals = grid.flatMap((line, y) =>
    line.split(" ").flatMap((label, x) => {
      const at = (_, t) =>
        20 * wave(t, 3.1) +
        8 * (x - 2) * wave(t, 6.3) +
        8 * (y - 2) * wave(t, 10.2) +
        3 * noise(t, 5 * y + x);
      return label === "." ? [] : { label, samples: Array.from({ length: SECONDS * sfreq }, at) };
    }),
  );
  return { sfreq, signals };
}

async function recorded() {
  const { data, shape, sfreq, chNames } = await (await openRaw(corpusPath("exg/sample1_raw.fif"))).read({
    picks: "eeg",
  });
  const signals = chNames.map((name, c) => ({
    label: name,
    samples: Array.from(data.subarray(c * shape[1], c * shape[1] + SECONDS * sfreq), (x) => 1e6 * x),
  }));
  return { sfreq, signals };
}

function spoil({ sfreq, signals }) {
  const spoiled = signals.map(({ label, samples }) => {
    const at = (x, t) => {
      if (label === DEAD) return 0;
      const own =
        label === UNRELATED ? 30 * noise(t >> 3, 77) : label === LOUD ? x + 2000 * noise(t >> 2, 78) : x;
      const isBurst = t >= BURST[0] * sfreq && t < BURST[1] * sfreq;
      // One muscle, which reaches every electrode and the temporal ones most.
      const reach = /^(T|A|F[78])/.test(label) ? 200 : 60;
      const muscle = isBurst ? reach * (noise(t, 100) - noise(t + 1, 100)) : 0;
      return own + muscle + 80 * Math.sin((2 * Math.PI * 60 * t) / sfreq);
    };
    return { label, samples: samples.map(at) };
  });
  return { signals: spoiled };
}

const asEdf = ({ signals }) =>
  buildEdf({
    signals: signals.map((each) => ({ ...each, samples: each.samples.map(Math.round) })),
    records: SECONDS,
  });

/** The size of the difference over that of `truth`, on the epochs that both kept. */
function distance(result, truth) {
  const size = truth.shape[1] * truth.shape[2];
  let [error, power] = [0, 0];
  for (const [i, onset] of [...result.onsets].entries()) {
    const j = truth.onsets.indexOf(onset);
    for (let k = 0; j >= 0 && k < size; k++) {
      error += (result.data[i * size + k] - truth.data[j * size + k]) ** 2;
      power += truth.data[j * size + k] ** 2;
    }
  }
  return Math.sqrt(error / power);
}

async function expectRepaired(original, most) {
  const [sound, spoiled] = [asEdf(original), asEdf(spoil(original))];
  const [truth, result] = [await runPipeline(sound, STEPS), await runPipeline(spoiled, STEPS)];
  const { page } = await makeReport(await openRaw(spoiled), { title: "spoiled", pipeline: { steps: STEPS } });
  expect([...truth.onsets]).toContain(6);
  expect([...result.onsets]).not.toContain(6);
  expect(result.onsets.length).toBe(6);
  expect(distance(result, truth)).toBeLessThan(most);

  expect(await assessQuality(spoiled)).toMatchObject({ verdict: "doubtful", lineFreq: 60 });
  for (const name of [DEAD, LOUD, UNRELATED]) {
    expect(page).toMatch(new RegExp(`Marked as bad: [^.]*${name}`));
    expect(page).toMatch(new RegExp(`Interpolated: [^.]*${name}`));
  }
  expect(page).toContain("Strong mains at 60 Hz");
  expect(page).toMatch(/<dt>notchFilter<\/dt><dd>[^<]*60 Hz/);
  expect(page).toMatch(/Added \d+ BAD_muscle annotation/);
  expect(page).toMatch(/Dropped 1 of 7 epochs/);
}

it("one JSON pipeline repairs a simulated recording with five faults, and the report says how", () =>
  expectRepaired(simulated(), 0.1));

it.skipIf(!hasCorpus)("and so it does a real one", async () => expectRepaired(await recorded(), 0.3));
