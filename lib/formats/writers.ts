import { brainvisionWriter } from "./brainvision/write";
import { bdfWriter, edfWriter } from "./edf/write";
import { fifWriter } from "./fif/write";
import type { RawWriter } from "./shared/raw-writer";

export const WRITERS: readonly RawWriter[] = [edfWriter, bdfWriter, fifWriter, brainvisionWriter];
