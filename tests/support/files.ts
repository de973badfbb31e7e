import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";

/** A folder that is removed when the running test ends. */
export function tempFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "exg-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function tempFile(name: string, bytes: Uint8Array | string, folder: string = tempFolder()): string {
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

export async function expectCoded(promise: Promise<unknown>, code: string, message: RegExp): Promise<void> {
  await expect(promise).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
}

/** Distinct whole numbers that fit int16, a row for each channel. */
export function countingRows(channels: number, times: number): number[][] {
  return Array.from({ length: channels }, (_, c) =>
    Array.from({ length: times }, (_, t) => ((c * 7919 + t * 31) % 60_001) - 30_000),
  );
}

/** A safetensors file from a header and data, with no checks. */
export function buildSafetensors(header: object | string, ...data: ArrayBufferView[]): Buffer {
  const json = Buffer.from(typeof header === "string" ? header : JSON.stringify(header));
  const length = Buffer.alloc(8);
  length.writeUInt32LE(json.length);
  return Buffer.concat([
    length,
    json,
    ...data.map((view) => Buffer.from(view.buffer, view.byteOffset, view.byteLength)),
  ]);
}
