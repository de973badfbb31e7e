// Serves the page on loopback, and sends it events.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";

const FILES = new Map([
  ["/", ["text/html", join(__dirname, "page.html")]],
  ["/page.js", ["text/javascript", join(__dirname, "page.js")]],
  ["/uplot.js", ["text/javascript", require.resolve("uplot/dist/uPlot.iife.min.js")]],
  ["/uplot.css", ["text/css", require.resolve("uplot/dist/uPlot.min.css")]],
]);

export async function servePage(
  port: number,
): Promise<{ url: string; send(event: object): void; close(): void }> {
  const viewers = new Set<ServerResponse>();
  const server = createServer(({ url = "", headers }, response) => {
    const [type, path] = FILES.get(url) ?? [];
    // A web page elsewhere could otherwise read the signal, under a name of its own that leads here.
    if (!/^(127\.0\.0\.1|localhost):\d+$/.test(headers.host ?? "")) response.writeHead(403).end();
    else if (path)
      response.writeHead(200, { "content-type": `${type}; charset=utf-8` }).end(readFileSync(path));
    else if (url === "/events") {
      viewers.add(response.writeHead(200, { "content-type": "text/event-stream" }));
      response.on("close", () => viewers.delete(response));
    } else response.writeHead(404).end();
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    send(event: object): void {
      // A viewer that falls behind misses events, and costs no memory.
      for (const viewer of viewers)
        if (!viewer.writableNeedDrain) viewer.write(`data: ${JSON.stringify(event)}\n\n`);
    },
    close: () => server.close().closeAllConnections(),
  };
}
