import * as exg from "../../lib";
import { CH_NAMES, noise } from "./signal";

const WITH_STIM = {
  chNames: CH_NAMES,
  chTypes: CH_NAMES.map((_, c) => (c === 0 ? "stim" : "eeg")),
  sfreq: 100,
};
const NOISE = {
  version: 1,
  step: "spikeCounts",
  takes: "recording",
  sfreq: 100,
  chNames: CH_NAMES.slice(2),
  noise: CH_NAMES.slice(2).map((_, c) => 10 * c),
};

function processors(): exg.StreamProcessor<unknown>[] {
  return [
    new exg.SamplingDelayAligner({ bankSize: 4, railThreshold: 400 }),
    new exg.StreamFilter({ method: "iir", lFreq: 5, hFreq: 30 }),
    new exg.StreamFilter({ lFreq: 2, freqs: 25, transBandwidth: 4 }),
    new exg.StreamResampler({ sfreq: 64 }),
    new exg.StreamReference({ method: "average", skipUnreliable: true }),
    new exg.StreamReference({ method: "median", perBank: true, bankSize: 4 }),
    new exg.StreamReference({ montage: [{ anode: 0, cathode: 5 }] }),
    new exg.StreamEpocher({ duration: 0.5, overlap: 0.13 }),
    exg.createStream([{ step: "spikeBandPower", binDur: 0.075 }], WITH_STIM),
    exg.createStream([{ step: "spikeCounts", binDur: 0.075, refractory: 0.03, model: NOISE }], WITH_STIM),
    exg.createStream(
      [
        { step: "crop", tmin: 0.05 },
        { step: "setReference" },
        { step: "filter", hFreq: 30, phase: "minimum" },
        { step: "filter", lFreq: 2, method: "iir", phase: "forward" },
        { step: "clip", max: 500 },
        {
          step: "mix",
          matrix: [
            [1, -1],
            [2, 3],
          ],
          picks: [1, 2],
        },
        { step: "resample", sfreq: 80, method: "polyphase", pad: "edge" },
        { step: "decimate", factor: 2, ftype: "fir" },
      ],
      WITH_STIM,
    ),
  ];
}

export function tourStreams(): void {
  const channels = CH_NAMES.length;
  const kinds = [
    [Int16Array, "interleaved"],
    [Float64Array, "planar"],
  ] as const;
  for (const [type, layout] of kinds) {
    for (const processor of processors()) {
      for (const times of [1, 131, 30]) {
        const data = new type(noise(times * channels).map((value) => 1000 * value));
        const reliable = Uint8Array.from(data, (value) => Number(value < 400));
        const shape: [number, number] = layout === "planar" ? [channels, times] : [times, channels];
        processor.process({ data, shape, layout, reliable, sfreq: 100 });
      }
      processor.flush();
    }
  }
}
