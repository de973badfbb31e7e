import { brainvisionWriter } from "./brainvision/write";
import { fifWriter } from "./fif/write";
import type { RawWriter } from "./shared/raw-writer";

export const WRITERS: readonly RawWriter[] = [fifWriter, brainvisionWriter];
