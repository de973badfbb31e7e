// A viewer that zooms from a whole night to single samples. docs/overview.md tells how to run it.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { ExgError, openRaw, overview, type Raw } from "exg-native";

const [MOST_CHANNELS, MOST_COLUMNS] = [32, 8000];
const FILES = new Map([
  ["/", ["text/html", join(__dirname, "page.html")]],
  ["/page.mjs", ["text/javascript", join(__dirname, "page.mjs")]],
  ["/uplot.js", ["text/javascript", require.resolve("uplot/dist/uPlot.iife.min.js")]],
  ["/uplot.css", ["text/css", require.resolve("uplot/dist/uPlot.min.css")]],
]);

async function view(raw: Raw, query: URLSearchParams, signal: AbortSignal): Promise<object> {
  const [tmin, tmax, width] = ["tmin", "tmax", "width"].map((name) => Number(query.get(name)));
  const picks = [...raw.info.chNames.keys()].slice(0, MOST_CHANNELS);
  const { data, times } = await overview(raw, {
    tmin,
    tmax,
    width: Math.min(width, MOST_COLUMNS),
    picks,
    signal,
  });
  return { times: [...times], data: [...data] };
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    options: { port: { type: "string" } },
    allowPositionals: true,
  });
  const [file = join(__dirname, "../sample_raw.fif")] = positionals;
  // Opened once, so that a view costs only its own samples.
  const raw = await openRaw(file, { annotations: false });
  const { chNames, chUnits, sfreq } = raw.info;
  const info = {
    name: basename(file),
    duration: raw.duration,
    sfreq,
    chNames: chNames.slice(0, MOST_CHANNELS),
    chUnits,
  };

  const server = createServer(async ({ url = "", headers }, response) => {
    const send = (status: number, type: string, body: string | Buffer): void =>
      void response.writeHead(status, { "content-type": `${type}; charset=utf-8` }).end(body);
    // A web page elsewhere could otherwise read the signal, under a name of its own that leads here.
    if (!/^(127\.0\.0\.1|localhost):\d+$/.test(headers.host ?? "")) return send(403, "text/plain", "");
    const [path, query] = url.split("?");
    const [type, source] = FILES.get(path) ?? [];
    if (type && source) return send(200, type, readFileSync(source));
    if (path === "/info") return send(200, "application/json", JSON.stringify(info));
    if (path !== "/overview") return send(404, "text/plain", "");
    // The page gives up on a view when it wants the next.
    const left = new AbortController();
    response.on("close", () => left.abort());
    try {
      send(200, "application/json", JSON.stringify(await view(raw, new URLSearchParams(query), left.signal)));
    } catch (error) {
      const isCallers = error instanceof ExgError && error.code === "EXG_INVALID_ARGUMENT";
      send(isCallers ? 400 : 500, "text/plain", (error as Error).message);
    }
  });
  server.listen(Number(values.port ?? 0), "127.0.0.1", () =>
    console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/`),
  );
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
