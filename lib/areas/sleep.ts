// Hypnograms, staging, spindles and slow waves.

export {
  type DetectSlowWavesOptions,
  type DetectSpindlesOptions,
  detectSlowWaves,
  detectSpindles,
  type Hypnogram,
  type HypnogramInput,
  type ReadHypnogramOptions,
  readHypnogram,
  type SleepEvent,
  type SleepStage,
  type SleepStatistics,
  type SlowWave,
  type SlowWaves,
  type Spindles,
  type StagedSleep,
  type StageSleepOptions,
  sleepStatistics,
  stageSleep,
} from "../index";
