const MIB = 2 ** 20;

/** The sizes that bound a pipeline's memory. Tests lower them, to reach every seam with small recordings. */
export const tuning = {
  /** What is read at a time, where the filters are short: it stays in the last cache. */
  tileBytes: 8 * MIB,
  /** The most that is read at a time. */
  blockBytes: 56 * MIB,
  /** The most that is held in memory between two passes, or ahead of batches. More goes to a temporary file. */
  heldBytes: 128 * MIB,
  /** The most that the FFT resampler reads at once, if there is room. More goes through it stepwise. */
  wholeBytes: 96 * MIB,
  /** The longest segment that the FFT resampler takes from memory. */
  wholeSamples: 2 ** 22,
  /** How often a file may be read over for a few channels each time, before a temporary copy is quicker. */
  mostBatches: 16,
  /** The same, where each reading takes all channels, for their reference. */
  mostReadings: 4,
};
