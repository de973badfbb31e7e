import * as z from "zod/mini";
import { checkLimit } from "../model/limits";
import { index, type Numbers, parseArgument, parseOptions, positive, tied } from "../model/options";
import type { OwnSourceSpace } from "../model/source-results";
import { zeros } from "../native/matrix";
import { center } from "./sphere";

export interface SourceSpaceOptions {
  /** The radius in metres. The default lies inside the default sphere model's brain. Default: 0.06. */
  radius?: number;
  /** The centre's x, y and z, in metres in the head frame. Default: [0, 0, 0.04]. */
  center?: readonly number[] | Numbers;
}

const spaceSchema = tied<SourceSpaceOptions>()(
  z.strictObject({
    radius: z._default(positive, 0.06),
    center,
  }),
);

const MOST_NEIGHBOURS = 6;

/** The number of sources that `icoSourceSpace` gives at a level. */
export function icoNVertices(level: number): number {
  return 10 * 4 ** parseArgument("icoNVertices", "level", index, level) + 2;
}

/** Two poles and two rings of five. Writes the 12 vertices, and gives the 20 faces. */
function icosahedron(vertices: Float64Array): Int32Array {
  const faces: number[] = [];
  const ring = (k: number): number => 1 + (k % 10);
  vertices[2] = 1;
  vertices[3 * 11 + 2] = -1;
  for (let k = 0; k < 10; k++) {
    const angle = (k * Math.PI) / 5;
    const point = [2 * Math.cos(angle), 2 * Math.sin(angle), k % 2 ? -1 : 1];
    vertices.set(
      point.map((value) => value / Math.sqrt(5)),
      3 * ring(k),
    );
    faces.push(k % 2 ? 11 : 0, ring(k), ring(k + 2), ring(k), ring(k + 1), ring(k + 2));
  }
  return Int32Array.from(faces);
}

/** Adds a unit vector over the middle of each edge, and gives the finer faces unless this is the last step. */
function subdivide(vertices: Float64Array, faces: Int32Array, isLast: boolean): Int32Array {
  let count = faces.length / 6 + 2;
  // An edge is kept with its lower end. The higher end is never 0, so 0 marks a free slot.
  const ends = new Int32Array(count * MOST_NEIGHBOURS);
  const middles = new Int32Array(ends.length);
  const middle = (a: number, b: number): number => {
    const high = Math.max(a, b);
    let slot = Math.min(a, b) * MOST_NEIGHBOURS;
    while (ends[slot] !== 0 && ends[slot] !== high) slot++;
    if (ends[slot] === high) return middles[slot];
    const sum = (axis: number): number => vertices[3 * a + axis] + vertices[3 * b + axis];
    const length = Math.sqrt(sum(0) ** 2 + sum(1) ** 2 + sum(2) ** 2);
    for (let axis = 0; axis < 3; axis++) vertices[3 * count + axis] = sum(axis) / length;
    ends[slot] = high;
    middles[slot] = count;
    return count++;
  };
  const finer = new Int32Array(isLast ? 0 : 4 * faces.length);
  for (let i = 0; i < faces.length; i += 3) {
    const [a, b, c] = [faces[i], faces[i + 1], faces[i + 2]];
    const [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
    if (!isLast) finer.set([a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca], 4 * i);
  }
  return finer;
}

/** Sources on a sphere, with outward normals. Each level starts with the sources of the one below. */
export function icoSourceSpace(level: number, options?: SourceSpaceOptions): OwnSourceSpace {
  const count = icoNVertices(parseArgument("icoSourceSpace", "level", index, level));
  const { radius, center } = parseOptions("icoSourceSpace", spaceSchema, options);
  checkLimit("maxBytes", 48 * count, `icoSourceSpace: the size of level ${level} in bytes`);
  const [positions, normals] = [zeros(count, 3), zeros(count, 3)];
  let faces = icosahedron(normals.data);
  for (let step = 1; step <= level; step++) faces = subdivide(normals.data, faces, step === level);
  for (let i = 0; i < 3 * count; i++) positions.data[i] = center[i % 3] + radius * normals.data[i];
  return { positions, normals } as OwnSourceSpace;
}

/** Calls `visit` for each line along z through a ball, whose points on it are -half to half. */
function eachLine(reach: number, visit: (i: number, j: number, half: number) => void): void {
  const most = Math.floor(reach);
  for (let i = 0 - most; i <= most; i++) {
    for (let j = 0 - most; j <= most; j++) {
      const left = reach * reach - i * i - j * j;
      if (left >= 0) visit(i, j, Math.floor(Math.sqrt(left)));
    }
  }
}

/** The points of a cubic grid in a ball, `spacing` metres apart. Normals point outwards, and up at the centre. */
export function gridSourceSpace(spacing: number, options?: SourceSpaceOptions): OwnSourceSpace {
  parseArgument("gridSourceSpace", "spacing", positive, spacing);
  const { radius, center } = parseOptions("gridSourceSpace", spaceSchema, options);
  // Rounding must not drop the points that lie on the surface.
  const reach = (radius / spacing) * (1 + 1e-12);
  const volume = Math.ceil((4 / 3) * Math.PI * reach ** 3);
  checkLimit("maxBytes", 48 * volume, `gridSourceSpace: the size in bytes at a spacing of ${spacing} m`);
  let count = 0;
  eachLine(reach, (_i, _j, half) => {
    count += 2 * half + 1;
  });
  const [positions, normals] = [zeros(count, 3), zeros(count, 3)];
  let at = 0;
  eachLine(reach, (i, j, half) => {
    for (let k = 0 - half; k <= half; k++, at += 3) {
      const steps = [i, j, k];
      const length = Math.sqrt(i * i + j * j + k * k);
      for (let axis = 0; axis < 3; axis++) {
        positions.data[at + axis] = center[axis] + spacing * steps[axis];
        normals.data[at + axis] = length > 0 ? steps[axis] / length : Number(axis === 2);
      }
    }
  });
  return { positions, normals } as OwnSourceSpace;
}
