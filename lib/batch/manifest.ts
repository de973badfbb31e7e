import { appendFileSync } from "node:fs";
import { open, truncate } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod/mini";
import { ioError } from "../formats/shared/file-bytes";
import type { Listed } from "../report/file-index";
import { stampOf } from "./files";
import type { JobResult } from "./job";

export type Outcome =
  | ({ status: "ok"; output: string } & JobResult)
  | { status: "failed"; error: { code: string; message: string } };

/** A line of the manifest. `settings` is a digest of the options and the package's version. */
export type Entry = { input: string; settings: string; time: string } & Outcome;

const findingSchema = z.object({ code: z.string(), message: z.string() });
const lineSchema = z.object({
  input: z.string(),
  settings: z.string(),
  stamps: z.optional(z.record(z.string(), z.nullable(z.string()))),
  error: z.optional(findingSchema),
  quality: z.optional(
    z.object({ verdict: z.enum(["ok", "doubtful", "unusable"]), findings: z.array(findingSchema) }),
  ),
});
type Line = z.output<typeof lineSchema>;

function parseLine(line: string): Line | undefined {
  try {
    return lineSchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/** A JSON Lines file that only grows. The last line about an input counts, and a torn line doesn't. */
export class Manifest {
  private constructor(
    readonly path: string,
    private readonly latest: Map<string, Line>,
  ) {}

  static async open(folder: string): Promise<Manifest> {
    const path = join(folder, "manifest.jsonl");
    const latest = new Map<string, Line>();
    try {
      const handle = await open(path, "a+");
      try {
        let [whole, rest] = [0, Buffer.alloc(0)];
        for await (const chunk of handle.createReadStream({ start: 0, autoClose: false })) {
          const bytes = Buffer.concat([rest, chunk]);
          const end = bytes.lastIndexOf("\n") + 1;
          for (const line of bytes.toString("utf8", 0, end).split("\n").map(parseLine))
            if (line) latest.set(line.input, line);
          [whole, rest] = [whole + end, bytes.subarray(end)];
        }
        // Cutting off a torn line keeps the file readable by strict parsers.
        // By path, since Windows lets a handle that appends do nothing else.
        if (rest.length > 0 && (await handle.stat()).size === whole + rest.length)
          await truncate(path, whole);
      } finally {
        await handle.close();
      }
    } catch (cause) {
      throw ioError("write", path, cause);
    }
    return new Manifest(path, latest);
  }

  /** Whether `output` was made with these settings and from all of `sources`, and none of its files has changed since. */
  async isDone(
    input: string,
    output: string,
    settings: string,
    sources: readonly string[] = [],
  ): Promise<boolean> {
    const line = this.latest.get(input);
    if (line?.settings !== settings || !line.stamps?.[output]) return false;
    if (sources.some((path) => !line.stamps?.[path])) return false;
    for (const [path, stamp] of Object.entries(line.stamps))
      if ((await stampOf(path)) !== stamp) return false;
    return true;
  }

  /** What the last line about each input says of its quality. */
  verdicts(inputs: readonly string[]): Listed[] {
    return inputs.flatMap((input): Listed[] => {
      const { error, quality } = this.latest.get(input) ?? {};
      if (error) return [{ input, verdict: "failed", findings: [error] }];
      return quality ? [{ input, ...quality }] : [];
    });
  }

  /** One synchronous append, so that lines never interleave. */
  add(entry: Entry): void {
    try {
      appendFileSync(this.path, `${JSON.stringify(entry)}\n`);
      this.latest.set(entry.input, lineSchema.parse(entry));
    } catch (cause) {
      throw ioError("write", this.path, cause);
    }
  }
}
