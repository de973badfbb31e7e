import { fitPipeline, runPipeline } from "../../../lib";
import { itMatchesVectors } from "../../support/vectors";
import { labelled, sliceOf } from "./epochs";

itMatchesVectors(
  "decoding",
  async (rec, { classes, steps }) => {
    const epochs = labelled(rec, classes);
    const train = Math.floor((2 * epochs.shape[0]) / 3);
    const fitted = await fitPipeline(sliceOf(epochs, 0, train), steps);
    return runPipeline(sliceOf(epochs, train), JSON.parse(JSON.stringify(fitted)));
  },
  { tolerance: (_, sigma) => 1e-6 * sigma },
);
