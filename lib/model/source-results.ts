// The values of source localisation as calls return them: over plain ArrayBuffers, which `Response` and `Blob` ask for.

import type { Covariance, Forward, SourceSpace } from "./source-models";
import type { Float64, Tensor } from "./types";

export interface OwnSourceSpace extends SourceSpace {
  positions: Tensor<Float64>;
  normals: Tensor<Float64>;
}

export interface OwnForward extends Forward {
  gain: Tensor<Float64>;
  positions?: Tensor<Float64>;
  normals?: Tensor<Float64>;
}

export interface OwnCovariance extends Covariance {
  data: Float64;
  projections?: Tensor<Float64>;
}
