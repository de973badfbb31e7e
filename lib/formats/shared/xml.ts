import type * as Parser from "@rgrove/parse-xml";

let loaded: typeof Parser | undefined;

/** The XML parser, loaded at first use: its many files take a sixth as long to load as this whole package. */
export function xmlParser(): typeof Parser {
  loaded ??= require("@rgrove/parse-xml") as typeof Parser;
  return loaded;
}
