import { expect, it } from "vitest";
import { assessQuality, openRaw, presetSteps, runPipeline } from "../../lib";
import { makeReport } from "../../lib/report/page";
import { corpusPath, hasCorpus } from "../support/corpus";
import { buildEdf } from "../support/edf-writer";
import { hash32 } from "../support/signals";

const STEPS = [
  ...presetSteps("clean"),
  { step: "setReference", reference: "average" },
  { step: "epoch", duration: 2 },
  { step: "rejectEpochs" },
];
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

/** The size of the difference over that of `truth`, on the epochs that both kept, less the channels `leftOut`. */
function distance(result, truth, leftOut) {
  const [, channels, times] = truth.shape;
  const size = channels * times;
  let [error, power] = [0, 0];
  for (const [i, onset] of [...result.onsets].entries()) {
    const j = truth.onsets.indexOf(onset);
    for (let k = 0; j >= 0 && k < size; k++) {
      if (leftOut.includes(truth.chNames[Math.floor(k / times)])) continue;
      error += (result.data[i * size + k] - truth.data[j * size + k]) ** 2;
      power += truth.data[j * size + k] ** 2;
    }
  }
  return Math.sqrt(error / power);
}

async function cleaned(original) {
  const [sound, spoiled] = [asEdf(original), asEdf(spoil(original))];
  const [truth, result] = [await runPipeline(sound, STEPS), await runPipeline(spoiled, STEPS)];
  const { page } = await makeReport(await openRaw(spoiled), { title: "spoiled", pipeline: { steps: STEPS } });
  expect([...truth.onsets]).toContain(6);
  expect([...result.onsets]).toEqual([...truth.onsets].filter((onset) => onset !== 6));
  expect(await assessQuality(spoiled)).toMatchObject({ verdict: "doubtful", lineFreq: 60 });
  expect(page).toContain("Strong mains at 60 Hz");
  expect(page).toMatch(/Added \d+ BAD_artifact annotation/);
  expect(page).toMatch(/<h2>Removed<\/h2><p class="note">[\d.]+% of the time is kept/);
  expect(page).toContain(`Dropped ${7 - result.onsets.length} of 7 epochs`);
  return { truth, result, page };
}

it("the preset clean repairs a simulated cap with five faults, and the report says how", async () => {
  const { truth, result, page } = await cleaned(simulated());
  expect(result.onsets.length).toBe(6);
  expect(distance(result, truth, [])).toBeLessThan(0.1);
  for (const name of [DEAD, LOUD, UNRELATED]) {
    expect(page).toMatch(new RegExp(`Marked as bad: [^.]*${name}`));
    expect(page).toMatch(new RegExp(`Interpolated: [^.]*${name}`));
  }
});

it.skipIf(!hasCorpus)(
  "among twelve real electrodes, it leaves bad what it can't rebuild, and the rest alone",
  async () => {
    const { truth, result, page } = await cleaned(await recorded());
    expect(result.bads).toEqual(expect.arrayContaining([DEAD, LOUD]));
    expect(page).toContain("Interpolation needs 3 good neighbours");
    expect(distance(result, truth, [DEAD, LOUD, UNRELATED])).toBeLessThan(0.3);
  },
);
