// One or more cases for every registered step.
import { EPOCHS, MARKED, POWERS, type StepCase } from "./cases";

const PAIRS = [
  { name: "Fp1-F7", anode: "Fp1", cathode: "F7" },
  { name: "C3-O1", anode: "C3", cathode: "O1" },
];
const MONTAGE = { step: "setMontage", montage: "10-20" };
const POLYPHASE = { sfreq: 80, method: "polyphase", exactRatio: true };
const WAVELETS = { freqs: [10, 20], nCycles: 3, decim: 8 };
const ACROSS = { ...WAVELETS, baseline: [null, 0] };
const COVARIANCES = [...MARKED, { step: "covariances" }];
const NO_STIM = { step: "dropChannels", picks: "stim" };

/** The same fields on a recording, and on epochs. */
const onBoth = (fields = {}, before = []) => [
  { fields, before },
  { fields, before: [...before, ...MARKED] },
];
const onAll = (fields) => [...onBoth(fields), { fields, before: POWERS }];
const refused = (pattern, ...remedy) => ({ refused: pattern, remedy });
const BY_POWER = refused(/bandPower/, ...EPOCHS, { step: "bandPower" });

export const CASES: Record<string, StepCase[]> = {
  alignSamplingDelay: [
    { fields: { channelSampleInterval: 1e-4 } },
    { fields: { railThreshold: 2e-4 }, before: [NO_STIM] },
  ],
  annotateAmplitude: [
    {
      fields: { peak: 3e-5 },
      live: refused(/rejectEpochs/, ...EPOCHS, {
        step: "rejectEpochs",
        reject: { eeg: 1 },
        flat: { eeg: 0 },
      }),
    },
  ],
  annotateArtifacts: [{}, { fields: { threshold: 2 }, before: [{ step: "filter", lFreq: 1 }] }],
  annotateMuscle: [
    { live: refused(/bandPower/, ...EPOCHS, { step: "bandPower", bands: { muscle: [30, 90] } }) },
  ],
  aperiodic: [{ fields: { fmin: 2, fmax: 40, maxNPeaks: 0 }, before: [...MARKED, { step: "psd" }] }],
  applyFir: onBoth({ taps: [0.5, 0.2, -0.1] }),
  applyProj: [
    ...onBoth({ nEeg: 1 }),
    ...onBoth({ projections: [{ chNames: ["Fp1", "Fp2"], shape: [1, 2], data: [1, 1] }] }),
  ],
  averageEpochs: [{ before: MARKED, live: refused(/End the stream at the epochs/) }],
  bandPower: [
    { before: MARKED },
    { fields: { integration: "simpson" }, before: [...MARKED, { step: "psd" }] },
    { live: refused(/epoch step/, ...EPOCHS, { step: "bandPower" }) },
  ],
  baselineCorrect: [{ before: EPOCHS }],
  bipolar: onBoth({ montage: PAIRS }),
  cca: [
    { fields: { freqs: [10, 13] }, before: EPOCHS },
    {
      fields: {
        freqs: [10, 13],
        bands: [
          [8, 60],
          [18, 60],
        ],
      },
      before: MARKED,
    },
  ],
  channelIds: [
    { fields: { known: ["Cz", "C3"] }, before: [{ step: "pickChannels", picks: ["C3", "Cz"] }, ...EPOCHS] },
  ],
  classify: [
    { before: [...POWERS, { step: "log" }] },
    { fields: { method: "logistic" }, before: [...COVARIANCES, { step: "tangentSpace" }] },
    { fields: { method: "mdm" }, before: COVARIANCES },
  ],
  clip: [...onBoth({ min: -2e-5, max: 3e-5 }), { fields: { max: 2e-11 }, before: POWERS }],
  connectivity: [
    { fields: { method: "wpli", fmax: 30 }, before: MARKED, live: refused(/End the stream at the epochs/) },
  ],
  covariances: [{ before: EPOCHS }, { fields: { estimator: "lwf" }, before: MARKED }],
  crop: [{ fields: { tmin: 0.25 } }, { fields: { tmin: -0.25, tmax: 1 }, before: MARKED }],
  csp: [{ fields: { reg: 0.1 }, before: MARKED }],
  decimate: [
    ...onBoth({ factor: 2, ftype: "fir" }),
    { fields: { factor: 2 }, live: refused(/"fir"/, { step: "decimate", factor: 2, ftype: "fir" }) },
  ],
  delineateEcg: [{ live: refused(/detectRPeaks/, { step: "detectRPeaks" }) }],
  detectBlinks: [{}],
  detectPulses: [{ fields: { channel: "ECG" } }],
  detectRPeaks: [{ live: "by another method" }],
  detectSlowWaves: [
    { fields: { ampNeg: [1e-6, 1e-3], ampPos: [1e-6, 1e-3], ampPtp: [2e-6, 1e-3] }, live: BY_POWER },
  ],
  detectSpindles: [{ fields: { lFreq: 8, hFreq: 12, minRms: 1e-6 }, live: BY_POWER }],
  dropChannels: onBoth({ picks: ["F7"] }),
  emgEnvelope: [
    { fields: { picks: ["C3"] } },
    { fields: { phase: "forward", method: "lowpass", notch: "auto" } },
  ],
  epoch: [{ fields: { duration: 1.5, overlap: 0.4 } }],
  epochTimes: [{ before: POWERS, live: refused(/End the stream before it/) }],
  epochEvents: [
    { fields: { events: "stim", picks: "eeg" } },
    {
      fields: { events: "annotations", tmin: -1.2, reject: { eog: 2e-4 } },
      before: [{ step: "resample", ...POLYPHASE }],
    },
    { fields: { events: "annotations", eventId: ["left"], tmin: 0.5, tmax: 1, baseline: null } },
    { fields: { events: [{ sample: 700, id: 4 }] } },
  ],
  erds: [
    { fields: { ...ACROSS, average: false }, before: MARKED },
    {
      fields: ACROSS,
      before: MARKED,
      live: refused(/average: false/, { step: "erds", ...ACROSS, average: false }),
    },
  ],
  features: [
    {
      before: MARKED,
      fields: {
        of: {
          power: [{ step: "bandPower" }, { step: "log" }, { step: "standardize" }],
          wave: [
            { step: "pickChannels", picks: ["Cz"] },
            { step: "decimate", factor: 8, ftype: "fir" },
          ],
        },
      },
    },
  ],
  filter: [
    ...onBoth({ lFreq: 4, hFreq: 30 }),
    ...onBoth({ lFreq: 1, method: "iir", phase: "forward" }),
    { fields: { lFreq: 4, method: "iir" }, before: MARKED },
    {
      fields: { lFreq: 1, method: "iir" },
      live: refused(/"forward"/, { step: "filter", lFreq: 1, method: "iir", phase: "forward" }),
    },
  ],
  ica: [
    {
      before: [{ step: "filter", lFreq: 1 }],
      fields: { eog: { measure: "correlation", threshold: 0.7 }, ecg: false },
    },
    ...onBoth({ exclude: [0] }),
  ],
  interpolateBads: onBoth({}, [MONTAGE]),
  interpolateNonFinite: [{ live: refused(/Leave it out/, { step: "scale", factor: 1 }) }],
  log: [{ before: POWERS }, { fields: { base: 10 }, before: POWERS }],
  markBadChannels: [{}],
  mix: onBoth({
    picks: ["C3", "Cz"],
    matrix: [
      [1, -1],
      [0.5, 0.5],
      [0, 2],
    ],
    chNames: ["a", "b", "c"],
  }),
  normalize: [{ before: EPOCHS }],
  notchFilter: [...onBoth({ freqs: 50, transBandwidth: 8 }), { fields: { freqs: "auto" } }],
  pickChannels: onBoth({ picks: ["O1", "Cz"] }),
  pickElectrodes: onBoth({ electrodes: ["T7", "CZ"] }),
  pickPairs: onBoth({ montage: PAIRS }),
  pickPositioned: onBoth(),
  pickSignals: onBoth(),
  psd: [{ before: EPOCHS }, { live: refused(/epoch step/, ...EPOCHS, { step: "psd" }) }],
  regressEog: onBoth(),
  removeBlinks: [{}, { before: [{ step: "filter", lFreq: 1 }] }],
  rejectEpochs: [
    { fields: { reject: { eog: 2e-4 } }, before: EPOCHS },
    { fields: { reject: "auto" }, before: EPOCHS },
  ],
  renameChannels: onBoth({ mapping: { Cz: "vertex" } }),
  resample: [
    { fields: POLYPHASE },
    { fields: { sfreq: 80 }, before: MARKED },
    { fields: { sfreq: 80 }, live: refused(/"polyphase"/, { step: "resample", ...POLYPHASE }) },
  ],
  scale: onAll({ factor: -3, picks: ["Cz"] }),
  setMontage: onBoth({ montage: "10-20" }),
  setReference: [...onBoth(), ...onBoth({ reference: ["C3", "O1"] })],
  signalQuality: [{ before: EPOCHS }],
  robustScale: [{ before: POWERS, live: refused(/End the stream before it/) }],
  rollingMean: [{ fields: { center: true }, before: POWERS, live: refused(/End the stream before it/) }],
  selectFeatures: [
    { fields: { columns: { a: "C3/alpha", b: { sum: ["C3/theta"], over: ["Cz/beta"] } } }, before: POWERS },
  ],
  spikeBandPower: [{}, { fields: { binDur: 0.0333 } }],
  spikeCounts: [
    { fields: { threshold: -2, refractory: 0.02, binDur: 0.1 } },
    { fields: { threshold: 1.5, binDur: 0.0333 }, before: [NO_STIM, { step: "alignSamplingDelay" }] },
  ],
  standardize: [{ before: POWERS }],
  tangentSpace: [{ before: [{ step: "setReference" }, ...COVARIANCES] }],
  tfrMorlet: [
    { fields: WAVELETS, before: MARKED },
    {
      fields: { ...WAVELETS, output: "itc" },
      before: MARKED,
      live: refused(/output: "power"/, { step: "tfrMorlet", ...WAVELETS, output: "power" }),
    },
  ],
  timeFeatures: [{ before: MARKED }],
  zapline: [{}, { fields: { freq: 60, nRemove: 2 } }],
  xdawnCovariances: [{ fields: { nFilter: 2, estimator: "oas" }, before: MARKED }],
  zeroBads: onBoth(),
  zeroChannels: onBoth({ picks: ["F7"] }),
  zscore: [{}, { fields: { scope: "channel" } }],
};
