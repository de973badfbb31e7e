import * as exg from "../../lib";
import { eeg, type SampleType } from "./signal";

async function filters(recording: exg.Recording): Promise<void> {
  await exg.filter(recording, { lFreq: 3, hFreq: 30 });
  await exg.filter(recording, { hFreq: 30, phase: "minimum" });
  await exg.filter(recording, { lFreq: 3, hFreq: 30, method: "iir" });
  await exg.notchFilter(recording, 25);
  await exg.applyFir(recording, [0.25, 0.5, 0.25]);
  for (const sfreq of [37, 128]) {
    await exg.resample(recording, sfreq);
    await exg.resample(recording, sfreq, { method: "polyphase" });
  }
  await exg.runPipeline(eeg(recording.data.constructor as SampleType, 1501), [
    { step: "filter", hFreq: 30 },
    { step: "resample", sfreq: 40, method: "polyphase" },
  ]);
  await exg.assessQuality(recording);
  await exg.decimate(recording, 3);
  await exg.annotateAmplitude(recording, { flat: 1e-6, peak: 1e-5 });
  await exg.annotateMuscle(recording, { filterFreq: [20, 30] });
  await exg.removeBlinks(recording);
  await exg.annotateArtifacts(recording);
  await exg.emgEnvelope({ ...recording, sfreq: 1000, chTypes: Array(7).fill("emg") });
}

async function channels(recording: exg.Recording): Promise<void> {
  await exg.setReference(recording, "average");
  await exg.bipolar(recording, [{ name: "C3-Cz", anode: "C3", cathode: "Cz" }]);
  await exg.zscore(recording, { scope: "channel" });
  await exg.zscore(recording);
  await exg.findBadChannels({ ...recording, sfreq: 128 });
  await exg.zapline(recording, { freq: 47, nRemove: 2 });
  const short = await exg.epoch({ ...recording, sfreq: 128 }, { duration: 0.3 });
  await exg.rejectEpochs(short, { reject: "auto" });
  await exg.signalQuality(short);
  await exg.interpolateBads({ ...(await exg.setMontage(recording, "10-20")), bads: ["Cz"] });
  for (const method of ["fastica", "picard", "infomax"] as const) {
    const ica = await exg.fitIca(recording, { method, nComponents: 3, maxIter: 4, decim: 2 });
    await exg.applyIca(ica, recording, { exclude: [0] });
  }
}

async function events(recording: exg.Recording): Promise<void> {
  const data = recording.data.slice(0, 601).map((_, t) => (t % 150 > 140 ? 3 : 0));
  const triggers = { data, shape: [1, 601], sfreq: 100, chNames: ["STI 014"], chTypes: ["stim"] };
  await exg.resample(triggers, 37);
  await exg.epochEvents(recording, await exg.findEvents(triggers), { reject: { eeg: 1 } });
  await exg.epochEvents(recording, await exg.findEvents(triggers));
  await exg.detectRPeaks(recording, { chName: "Cz" });
  const wave = (t: number, at: number, width: number): number => Math.exp(-((((t % 83) - at) / width) ** 2));
  const ecg = data.map((_, t) => wave(t, 14, 3) / 8 + wave(t, 30, 1.5) + wave(t, 58, 6) / 3);
  const { beats } = await exg.delineateEcg({ data: ecg, shape: [1, 601], sfreq: 101 });
  exg.heartRateVariability(
    beats.map(({ r }, k) => r + (k % 3)),
    101,
    { nonlinear: true },
  );
}

async function spectra(recording: exg.Recording): Promise<void> {
  const epochs = await exg.baselineCorrect(await exg.epoch(recording, { duration: 1.51 }));
  for (const method of ["zscore", "quantile", "minmax"] as const) await exg.normalize(epochs, { method });
  await exg.rejectEpochs(await exg.clip(epochs, { max: 1e-5 }), { maxAbs: 1e-4 });
  await exg.psd(recording, { method: "welch", nFft: 64, nOverlap: 7 });
  await exg.psd(recording, { method: "welch", nFft: 101, average: "median" });
  for (const adaptive of [false, true]) await exg.psd(epochs, { method: "multitaper", adaptive });
  for (const output of ["power", "complex", "itc"] as const) {
    await exg.tfrMorlet(epochs, { freqs: [11, 23], nCycles: 3, decim: 3, output });
  }
}

async function decoders(recording: exg.Recording): Promise<void> {
  const cut = await exg.epoch(recording, { duration: 0.43 });
  const epochs = { ...cut, events: Array.from(cut.onsets, (_, i) => ({ sample: i, id: i % 2 })) };
  await exg.cca(epochs, { freqs: [11, 23] });
  const steps = [
    { step: "xdawnCovariances", nFilter: 1, estimator: "lwf" },
    { step: "tangentSpace" },
    { step: "classify" },
  ] as const;
  await exg.fitPipeline(epochs, steps).then((fitted) => exg.runPipeline(epochs, fitted));
  await exg.tangentSpace(await exg.covariances(epochs, { estimator: "oas" }));
}

export async function tourSteps(type: SampleType): Promise<void> {
  for (const part of [filters, channels, events, spectra, decoders, exg.preprocess]) await part(eeg(type));
  // Long enough for tiles, and for the resampler to mirror its padding.
  if (type === Float32Array) await exg.preprocess(eeg(type, 125_001), { targetSfreq: 100, lFreq: 10 });
  // Long enough for the resampler to take in the filters on both sides.
  const band = { step: "filter", lFreq: 10 } as const;
  const long = { data: eeg(type, 3001).data, shape: [1, 7 * 3001], sfreq: 100 };
  await exg.runPipeline(long, [band, { step: "resample", sfreq: 65 }, band]);
  await exg.resample(long, 64);
}
