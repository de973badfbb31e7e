// Reads a multiclass model in LightGBM's text format, trusting nothing in it, and evaluates it.

import type { ScanContext } from "../formats/fif/directory";
import type { FileBytes } from "../formats/shared/file-bytes";
import { headerText } from "../formats/shared/header-text";
import { ExgError } from "../model/errors";
import { checkLimit } from "../model/limits";
import { allocate } from "../model/samples";
import { count, show } from "../model/text";
import { yieldToEventLoop } from "../model/turns";
import type { Tensor } from "../model/types";
import type { Work } from "../native/work";

/** Several times what YASA's models have. It bounds the work for each row. */
const MOST_LEAVES = 2 ** 20;
/** Of a split: its feature, decision type, two children, and the first and end of its words in `bits`. */
const FIELDS = 6;
const CATEGORICAL = 1;
const DECISION_TYPES = 12;

export interface Forest {
  featureNames: string[];
  classes: number;
  /** The splits and leaves of all the trees are numbered through. A root or child below 0 is the leaf ~index. */
  trees: Record<"roots" | "splits" | "bits", Int32Array> & Record<"thresholds" | "leaves", Float64Array>;
}

/** The text after "key=" on a line of `block`, which begins with a line break. */
function fieldOf(block: string, key: string): string | undefined {
  const at = block.indexOf(`\n${key}=`);
  const end = block.indexOf("\n", at + 1);
  return at < 0 ? undefined : block.slice(at + key.length + 2, end < 0 ? undefined : end).trim();
}

/** JSON's parser is several times as fast as `split`. Undefined if the line has anything but numbers. */
function parseNumbers(line: string): number[] | undefined {
  const spelled = line.includes("inf") ? line.replaceAll("inf", "1e999") : line;
  if (/[^\d eE.+-]/.test(spelled)) return undefined;
  try {
    return JSON.parse(`[${spelled.replaceAll(" ", ",")}]`);
  } catch {
    return undefined;
  }
}

const isIn = (value: number, from: number, end: number): boolean =>
  Number.isInteger(value) && value >= from && value < end;

class ForestBuilder {
  readonly #roots: number[] = [];
  readonly #splits: Int32Array[] = [];
  readonly #thresholds: number[][] = [];
  readonly #leaves: number[][] = [];
  readonly #bits: number[][] = [];
  readonly #total = { splits: 0, leaves: 0, bits: 0 };

  constructor(
    private readonly file: FileBytes,
    private readonly features: number,
  ) {}

  #damaged(problem: string): Error {
    return this.file.error(`tree ${this.#roots.length} is damaged: ${problem}. Export the model again.`);
  }

  #numbers(block: string, key: string, length: number): number[] {
    const line = fieldOf(block, key) ?? "";
    // No number that LightGBM writes is as long, so a line's length is bounded before it is parsed.
    const numbers = line.length <= 32 * length ? parseNumbers(line) : undefined;
    if (numbers?.length === length) return numbers;
    throw this.#damaged(`${key} must have ${count(length)} numbers; got ${show(line)}`);
  }

  /** Where each categorical split's words begin in `bits`, and where the last one's end. */
  #addSets(block: string, splits: number): number[] {
    const [sets] = this.#numbers(block, "num_cat", 1);
    if (!isIn(sets, 0, splits + 1)) throw this.#damaged(`num_cat is ${sets}, for ${splits} splits`);
    if (sets === 0) return [];
    const bounds = this.#numbers(block, "cat_boundaries", sets + 1);
    const first = this.#total.bits;
    if (!bounds.every((bound, i) => isIn(bound, bounds[i - 1] ?? 0, MOST_LEAVES - first)))
      throw this.#damaged(`cat_boundaries must rise, and stay below ${count(MOST_LEAVES)} in all`);
    const words = this.#numbers(block, "cat_threshold", bounds[sets]);
    if (!words.every((word) => isIn(word, 0, 2 ** 32))) throw this.#damaged("cat_threshold is out of range");
    this.#bits.push(words);
    this.#total.bits += words.length;
    return bounds.map((bound) => first + bound);
  }

  add(block: string): void {
    const total = this.#total;
    const [leaves] = this.#numbers(block, "num_leaves", 1);
    if (!isIn(leaves, 1, Number.POSITIVE_INFINITY)) throw this.#damaged(`num_leaves is ${leaves}`);
    if (total.leaves + leaves > MOST_LEAVES)
      throw new ExgError("EXG_LIMIT", `A model may have ${count(MOST_LEAVES)} leaves. Train a smaller one.`);
    if ((fieldOf(block, "is_linear") ?? "0") !== "0") throw unsupported("linear trees");
    const values = this.#numbers(block, "leaf_value", leaves);
    // A sum of so many stays finite.
    if (!values.every((value) => Math.abs(value) < 1e300)) throw this.#damaged("a leaf's value is too large");
    const size = leaves - 1;
    const [features, kinds, lefts, rights, thresholds] = [
      "split_feature",
      "decision_type",
      "left_child",
      "right_child",
      "threshold",
    ].map((key) => this.#numbers(block, key, size));
    const bounds = this.#addSets(block, size);
    const childOf = (child: number, parent: number): number => {
      if (isIn(child, -leaves, 0)) return child - total.leaves;
      if (isIn(child, parent + 1, size)) return child + total.splits;
      throw this.#damaged(`split ${parent} has the child ${child}; expected a leaf or a later split`);
    };
    const splits = new Int32Array(FIELDS * size);
    for (let i = 0, at = 0; i < size; i++, at += FIELDS) {
      if (!isIn(features[i], 0, this.features))
        throw this.#damaged(`split ${i} asks for feature ${features[i]} of ${this.features}`);
      if (!isIn(kinds[i], 0, DECISION_TYPES)) throw this.#damaged(`split ${i} is of the type ${kinds[i]}`);
      splits[at] = features[i];
      splits[at + 1] = kinds[i];
      splits[at + 2] = childOf(lefts[i], i);
      splits[at + 3] = childOf(rights[i], i);
      if (!(kinds[i] & CATEGORICAL)) continue;
      if (!isIn(thresholds[i], 0, bounds.length - 1))
        throw this.#damaged(`split ${i} asks for the set of categories ${thresholds[i]}, which is not there`);
      splits.set(bounds.slice(thresholds[i], thresholds[i] + 2), at + 4);
    }
    this.#roots.push(size > 0 ? total.splits : ~total.leaves);
    this.#splits.push(splits);
    this.#thresholds.push(thresholds);
    this.#leaves.push(values);
    total.splits += size;
    total.leaves += leaves;
  }

  finish(): Forest["trees"] {
    const total = this.#total;
    return {
      roots: Int32Array.from(this.#roots),
      splits: joinInto(new Int32Array(FIELDS * total.splits), this.#splits),
      bits: joinInto(new Int32Array(total.bits), this.#bits),
      thresholds: joinInto(new Float64Array(total.splits), this.#thresholds),
      leaves: joinInto(new Float64Array(total.leaves), this.#leaves),
    };
  }
}

function joinInto<Out extends Int32Array | Float64Array>(out: Out, parts: ArrayLike<number>[]): Out {
  let at = 0;
  for (const part of parts) {
    out.set(part, at);
    at += part.length;
  }
  return out;
}

function unsupported(what: string): ExgError {
  return new ExgError(
    "EXG_UNSUPPORTED",
    `The LightGBM model has ${what}. Train one with the objective "multiclass" and plain boosted trees, on columns of numbers.`,
  );
}

/** A server scores night after night with one model, whose parsing takes a fifth as long as a night. */
let latest: { digest: string; forest: Forest } | undefined;

export async function readForest(file: FileBytes, { limits, signal }: ScanContext): Promise<Forest> {
  checkLimit("maxHeaderBytes", file.size, `${file.name}: the size`, limits);
  const { createHash } = await import("node:crypto");
  const bytes = file.peek(0, file.size);
  const digest = createHash("sha256").update(bytes).digest("hex");
  if (latest?.digest === digest) return latest.forest;
  const forest = await parseForest(file, headerText(bytes), signal);
  latest = { digest, forest };
  return forest;
}

async function parseForest(file: FileBytes, text: string, signal?: AbortSignal): Promise<Forest> {
  if (!/^tree\r?\n/.test(text))
    throw file.error(
      'expected a LightGBM text model, whose first line is "tree". Write one with Booster.save_model; a .joblib file cannot be read.',
    );
  const [start, end] = [text.indexOf("\nTree="), text.indexOf("\nend of trees")];
  if (start < 0 || end < start) throw file.error("the model is cut short, or has no trees. Export it again.");
  const head = text.slice(0, start);
  const objective = fieldOf(head, "objective") ?? "";
  if (!objective.startsWith("multiclass ")) throw unsupported(`the objective ${show(objective)}`);
  if (head.includes("\naverage_output")) throw unsupported("the trees of a random forest");
  if (text.includes("\npandas_categorical:[[", end)) throw unsupported("columns of pandas categories");
  const featureNames = (fieldOf(head, "feature_names") ?? "").split(" ", 2 ** 16);
  const classes = Number(fieldOf(head, "num_class"));
  const builder = new ForestBuilder(file, featureNames.length);
  for (let at = start; at < end; ) {
    const found = text.indexOf("\nTree=", at + 1);
    const next = found < 0 ? end : Math.min(found, end);
    builder.add(text.slice(at, next));
    at = next;
    const turn = yieldToEventLoop(signal);
    if (turn) await turn;
  }
  const trees = builder.finish();
  const { length } = trees.roots;
  const stated = fieldOf(head, "tree_sizes")?.split(" ", MOST_LEAVES + 1).length ?? length;
  const isWhole = isIn(classes, 2, length + 1) && length % classes === 0 && stated === length;
  if (!isWhole || Number(fieldOf(head, "max_feature_idx")) !== featureNames.length - 1)
    throw file.error("the model's head does not fit its trees or its features' names. Export it again.");
  return { featureNames, classes, trees };
}

/** From [rows, the forest's features] to [rows, classes]. NaN is a missing value. */
export function* predictProbabilities(
  forest: Forest,
  { data, shape }: Tensor<Float64Array>,
): Work<Float64Array> {
  const { classes, trees } = forest;
  const [rows, features] = shape;
  const out = allocate("float64", rows * classes);
  const size = 4 * rows * trees.roots.length + trees.leaves.length;
  yield { name: "sumTrees", args: { ...trees, data, rows, features, classes, out }, size };
  for (let at = 0; at < out.length; at += classes) {
    const scores = out.subarray(at, at + classes);
    const most = Math.max(...scores);
    let sum = 0;
    for (let k = 0; k < classes; k++) {
      scores[k] = Math.exp(scores[k] - most);
      sum += scores[k];
    }
    for (let k = 0; k < classes; k++) scores[k] /= sum;
  }
  return out;
}
