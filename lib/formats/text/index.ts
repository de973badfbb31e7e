import { StampFit } from "../../model/stamps";
import { count, showList } from "../../model/text";
import { hasTurn, yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { inTimeOrder, mapInTurns } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { type Body, isChannel, type Mark, readRows, scanBody, type Table } from "./body";
import { calibrate } from "./calibrate";
import { MANY_COLUMNS } from "./format";
import { chooseRate, declaredRate, JUMP, rateDespiteBursts, Timeline } from "./rate";
import { encodingAssumed, readHead } from "./table";

/** Only a table whose times jump ahead pays for this second pass, which tells a burst from a loss. */
async function fitRate(
  table: Table,
  stated: number | undefined,
  context: OpenContext,
): Promise<number | undefined> {
  const { timeline } = table;
  if (!timeline?.jump || timeline.longest.seconds < 0) return undefined;
  const fit = new StampFit({ sfreq: stated, leastLoss: JUMP.seconds });
  await scanBody(
    { ...table, timeline: new Timeline(timeline.column, fit) },
    { ...context, annotations: false },
    [],
  );
  return rateDespiteBursts(await fit.finish(context.signal), stated !== undefined);
}

async function annotate(
  table: Table,
  body: Body,
  sfreq: number,
  signal?: AbortSignal,
): Promise<Annotation[]> {
  const { readMarks, timeline, known } = table;
  if (!readMarks) {
    const describe = ({ row, rows, text }: Mark): Annotation => ({
      onset: Math.min(row, body.rows - 1) / sfreq,
      duration: rows > 1 ? rows / sfreq : 0,
      description: known?.describeMark?.(text) ?? text,
    });
    return mapInTurns(body.marks, describe, signal);
  }
  const start = timeline && !timeline.jump ? timeline.first.time - timeline.first.row / sfreq : undefined;
  const annotations: Annotation[] = [];
  for (const annotation of readMarks(body.marks, sfreq, start)) {
    annotations.push(annotation);
    if (!hasTurn()) await yieldToEventLoop(signal);
  }
  return inTimeOrder(annotations, signal);
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const table = await readHead(file, context, warnings);
  const { layout, timeline, known } = table;
  if (!table.columns.some(isChannel)) throw context.unsupported(file, "no column holds a signal");
  const body = await scanBody(table, context, warnings);
  known?.check?.(body);
  if (body.guessedText) warnings.push(encodingAssumed([body.guessedText]));
  if (!known && !layout.heading && table.columns.length > Math.max(MANY_COLUMNS, body.rows)) {
    throw file.error(
      `it has ${count(body.rows)} rows of ${count(table.columns.length)} cells, as if each row were a channel. Save it with a channel in each column, or add headings if it is so already.`,
    );
  }
  await yieldToEventLoop(context.signal);
  const stated =
    context.sfreq ?? known?.sfreq ?? declaredRate(file, [...layout.preamble, layout.heading?.text ?? ""]);
  const isUnbroken = body.pauses.length === 0;
  const fitted = isUnbroken ? await fitRate(table, stated, context) : undefined;
  const sfreq = chooseRate(file, stated, isUnbroken ? timeline : undefined, fitted, warnings);
  const kept = table.columns.flatMap((column, c) => {
    const isKept = body.filled[c] > 0 || (body.filled[c] === 0 && column.label !== "" && !table.hasEventRows);
    return isChannel(column) && isKept ? [c] : [];
  });
  const columns = kept.map((c) => table.columns[c]);
  const scales = calibrate(columns, layout, context, warnings);
  const names = columns.map(({ name }) => name);
  // The `sfreq` option is the rate of the fastest columns.
  const rates = columns.map((column) =>
    known && column.sfreq ? column.sfreq * (sfreq / known.sfreq) : sfreq,
  );
  const fastest = Math.max(...rates);
  const slower = names.filter((_, i) => rates[i] < fastest);
  if (slower.length > 0) {
    const message = `Beside faster channels, these repeat each value until their next: ${showList(slower)}. Pick them alone to get their own rate.`;
    warnings.push({ code: "MIXED_RATES", message });
  }
  const pauses = context.pauses === "ignore" ? [] : body.pauses.map((row) => row / sfreq);
  if (body.pauses.length > 0) {
    const effect =
      pauses.length > 0
        ? 'Each join is marked "edge", so that its sides are filtered alone'
        : "They were joined as they are";
    const message = `The recording has ${count(body.pauses.length + 1)} blocks, with the first pause at ${body.pauses[0] / sfreq} s. ${effect}.`;
    warnings.push({ code: "RECORDING_PAUSED", message });
  }
  const marks = await annotate(table, body, sfreq, context.signal);
  const edges = pauses.map((onset) => ({ onset, duration: 0, description: "edge" }));
  return {
    channels: columns.map(({ label }, i) => ({
      label,
      sfreq: rates[i],
      unit: scales[i].unit,
      gain: scales[i].gain,
      offset: scales[i].offset,
    })),
    chNames: uniqueNames(names, warnings),
    chTypes: scales.map(({ type }) => type),
    positions: new Float64Array(3 * columns.length),
    bads: [],
    measDate: known?.measDate ?? timeline?.date ?? null,
    annotations: edges.length > 0 ? [...marks, ...edges].sort((a, b) => a.onset - b.onset) : marks,
    warnings,
    select(selected) {
      const rate = selected.length > 0 ? Math.max(...selected.map((i) => rates[i])) : sfreq;
      const filled = selected.map((i) => (rates[i] === rate ? body.filled[kept[i]] : 0));
      const holdOf = (i: number): number => (body.filled[kept[i]] > 0 ? rate / rates[i] : 1);
      return {
        sfreq: rate,
        nTimes: rate < fastest ? Math.max(...filled) : body.rows,
        firstSamp: 0,
        fitsFloat32: false,
        read: (channels, start, target, call) =>
          readRows(
            table,
            body,
            { picks: channels.map((i) => kept[i]), holds: channels.map(holdOf), start },
            target,
            call,
          ),
      };
    },
  };
}
