// Beats, waves and heart rate variability, from ECG and PPG.

export {
  type DetectRPeaksOptions,
  detectRPeaks,
  type HeartRateVariability,
  type HeartRateVariabilityOptions,
  heartRateVariability,
  type RPeaks,
  type StreamBeats,
  StreamRPeaks,
  type StreamRPeaksOptions,
} from "../index";
