import { BLOCK } from "./constants";
import { type Block, findBlocks } from "./tree";

/** In this order, as the earlier ones may hold the later. */
const CONTENTS: readonly [number, string][] = [
  [BLOCK.RAW_DATA, "a recording"],
  [BLOCK.CONTINUOUS_DATA, "a recording"],
  [BLOCK.IAS_RAW_DATA, "a recording"],
  [BLOCK.MNE_EPOCHS, "epochs"],
  [BLOCK.EVOKED, "evoked responses"],
  [BLOCK.MNE_INVERSE_SOLUTION, "an inverse operator"],
  [BLOCK.MNE_FORWARD_SOLUTION, "a forward solution"],
  [BLOCK.MNE_ICA, "an ICA solution"],
  [BLOCK.MNE_COV, "a covariance matrix"],
  [BLOCK.MNE_EVENTS, "events"],
  [BLOCK.MNE_ANNOTATIONS, "annotations"],
  [BLOCK.MEAS_INFO, "measurement info"],
  [BLOCK.PROJ, "projectors"],
];

/** What kind of FIF file this is, for an error about opening it as another. */
export function contentsOf(tree: Block): string | undefined {
  return CONTENTS.find(([kind]) => findBlocks(tree, kind).length > 0)?.[1];
}
