// The values of source localisation that files hold too.

import type { Matrix, Warning } from "./types";

/** Where sources may lie: [sources, 3] each, in metres in the head frame. Normals have length 1. */
export interface SourceSpace {
  positions: Matrix;
  normals: Matrix;
}

export interface Forward {
  /** [channels, sources] or, if free, [channels, 3 × sources] with x, y and z together. Volts per ampere-metre. */
  gain: Matrix;
  orientation: "fixed" | "free";
  positions?: Matrix;
  normals?: Matrix;
  chNames?: string[];
  /** EEG if left out. */
  chTypes?: string[];
  warnings?: Warning[];
}

/** [channels, channels] */
export interface Covariance extends Matrix {
  chNames?: string[];
  /** Channels that an inverse operator or a beamformer leaves out. */
  bads?: string[];
  /** [vectors, channels]: directions that they project out, as SSP does. */
  projections?: Matrix;
  warnings?: Warning[];
}
