// Outlines on a grid, by marching squares.

/** A cell's corners, clockwise, as [column, row]. */
const CORNERS = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];

/**
 * An SVG path around all of a square grid that lies above `level`, with `step` units from one point to the next.
 * The grid's border must lie below it, so that every outline closes.
 */
export function outlineAbove(values: ArrayLike<number>, level: number, step: number): string {
  const side = Math.sqrt(values.length);
  // An edge between two points is known by the sum of their indices and its direction.
  const crossings = new Map<number, { point: string; next: number }>();
  const edgeOf = (a: number, b: number): number => 2 * (a + b) + Number(Math.abs(a - b) === 1);
  for (let cell = 0; cell < values.length - side; cell++) {
    if (cell % side === side - 1) continue;
    const corner = (k: number): number => cell + CORNERS[k % 4][0] + side * CORNERS[k % 4][1];
    const isAbove = (k: number): boolean => values[corner(k)] > level;
    for (let entry = 0; entry < 4; entry++) {
      if (isAbove(entry) || !isAbove(entry + 1)) continue;
      let exit = entry + 1;
      while (isAbove(exit + 1)) exit++;
      const [a, b] = [corner(entry), corner(entry + 1)];
      const share = (level - values[a]) / (values[b] - values[a]);
      const between = (from: number, to: number): number => Math.round(step * (from + share * (to - from)));
      const point = `${between(a % side, b % side)} ${between(Math.floor(a / side), Math.floor(b / side))}`;
      crossings.set(edgeOf(a, b), { point, next: edgeOf(corner(exit), corner(exit + 1)) });
    }
  }
  let path = "";
  for (const first of crossings.keys()) {
    const points: string[] = [];
    for (let edge = first, at = crossings.get(edge); at; edge = at.next, at = crossings.get(edge)) {
      points.push(at.point);
      crossings.delete(edge);
    }
    path += `M${points.join(" ")}z`;
  }
  return path;
}
