export type TensorData = Float64Array | Float32Array | BigInt64Array | Int32Array | Int16Array | Uint8Array;

/** A tensor of a safetensors file. F16 and BF16 are widened to float32. */
export interface StoredTensor {
  data: TensorData;
  shape: number[];
}

interface Dtype {
  bytes: number;
  Type: { new (length: number): TensorData; name: string; BYTES_PER_ELEMENT: number };
  /** For a 16-bit float, the bits of the same number as a float32. */
  widen?: (bits: number) => number;
}

function widenHalf(bits: number): number {
  const sign = (bits & 0x8000) << 16;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent > 0) return sign | ((exponent === 0x1f ? 0xff : exponent + 112) << 23) | (fraction << 13);
  if (fraction === 0) return sign;
  // Subnormal in 16 bits, normal in 32: the leading one becomes implicit.
  const shift = Math.clz32(fraction) - 21;
  return sign | ((113 - shift) << 23) | (((fraction << shift) & 0x3ff) << 13);
}

export const DTYPES = {
  F64: { bytes: 8, Type: Float64Array },
  F32: { bytes: 4, Type: Float32Array },
  F16: { bytes: 2, Type: Float32Array, widen: widenHalf },
  BF16: { bytes: 2, Type: Float32Array, widen: (bits: number): number => bits << 16 },
  I64: { bytes: 8, Type: BigInt64Array },
  I32: { bytes: 4, Type: Int32Array },
  I16: { bytes: 2, Type: Int16Array },
  U8: { bytes: 1, Type: Uint8Array },
  BOOL: { bytes: 1, Type: Uint8Array },
} satisfies Record<string, Dtype>;

export type DtypeName = keyof typeof DTYPES;

export function dtypeNamed(name: DtypeName): Dtype {
  return DTYPES[name];
}

/** The dtype that an array is written as, if it has one. By tag, so arrays from another realm pass. */
export function dtypeOfArray(value: unknown): DtypeName | undefined {
  if (!ArrayBuffer.isView(value)) return undefined;
  const tag = (value as Uint8Array)[Symbol.toStringTag];
  return (Object.keys(DTYPES) as DtypeName[]).find((name) => DTYPES[name].Type.name === tag);
}

export function sizeOf(shape: readonly number[]): number {
  return shape.includes(0) ? 0 : shape.reduce((product, length) => product * length, 1);
}
