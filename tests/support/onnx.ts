// Writes a tiny ONNX model. The field numbers are those of onnx.proto.

const varint = (n: number): number[] => (n < 128 ? [n] : [(n % 128) + 128, ...varint(Math.floor(n / 128))]);

type Value = number | string | number[];

/** A protobuf message of [field, value] pairs. */
function message(...fields: [number, Value][]): number[] {
  return fields.flatMap(([field, value]) => {
    if (typeof value === "number") return [field * 8, ...varint(value)];
    const bytes = typeof value === "string" ? [...Buffer.from(value)] : value;
    return [...varint(field * 8 + 2), ...varint(bytes.length), ...bytes];
  });
}

export const [FLOAT, INT64] = [1, 7];
type Shape = (number | string)[];
export type Port = [name: string, type: number, shape?: Shape];

function port([name, type, shape]: Port): number[] {
  const dims = (shape ?? []).map((size): [number, Value] => [
    1,
    message([typeof size === "number" ? 1 : 2, size]),
  ]);
  const tensor = shape ? message([1, type], [2, message(...dims)]) : message([1, type]);
  return message([1, name], [2, message([1, tensor])]);
}

/** Its output "peak" is the largest value along the last axis of the input `source`. */
export function peakModel(inputs: Port[], source: string = inputs[0][0]): Uint8Array {
  const last = (inputs.find(([name]) => name === source)?.[2]?.length ?? 0) - 1;
  const axes = message([1, "axes"], [8, last]).concat(varint(20 * 8), 7);
  const node = message([1, source], [2, "peak"], [4, "ReduceMax"], [5, axes]);
  const graph = message([1, node], [2, "peaks"], ...inputs.map((each): [number, Value] => [11, port(each)]), [
    12,
    port(["peak", FLOAT]),
  ]);
  return Uint8Array.from(message([1, 8], [7, graph], [8, message([2, 13])]));
}
