export type ExgErrorCode =
  | "EXG_INVALID_ARGUMENT"
  | "EXG_FORMAT"
  | "EXG_UNSUPPORTED"
  | "EXG_LIMIT"
  | "EXG_NON_FINITE"
  | "EXG_IO"
  | "EXG_NATIVE";

/** Every failure of this package except cancellation. Branch on `code`; the message is for people. */
export class ExgError extends Error {
  override readonly name = "ExgError";
  readonly code: ExgErrorCode;

  constructor(code: ExgErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function invalid(message: string): ExgError {
  return new ExgError("EXG_INVALID_ARGUMENT", message);
}

/** Shaped as Node's own: the name is "AbortError" whatever the signal's reason, which becomes the cause. */
export function abortError(signal?: AbortSignal): Error {
  const error = new Error("The operation was aborted.", { cause: signal?.reason });
  return Object.assign(error, { name: "AbortError", code: "ABORT_ERR" });
}

export function throwIfAborted(signal?: AbortSignal): void {
  if (signal?.aborted) throw abortError(signal);
}
