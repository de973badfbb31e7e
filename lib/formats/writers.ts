import type { RawWriter } from "./shared/raw-writer";

export const WRITERS: readonly RawWriter[] = [];
