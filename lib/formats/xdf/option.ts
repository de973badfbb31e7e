import * as z from "zod/mini";

export const streamSchema = z.custom<string | number>(
  (value) => (typeof value === "string" ? value !== "" : Number.isSafeInteger(value) && Number(value) >= 0),
  "a stream's name, its type or its index from 0",
);
