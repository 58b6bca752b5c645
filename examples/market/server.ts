// Serves the page, its stream of snapshots and its kill button, on loopback.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Market } from "./series.js";
import { viewOf } from "./view.js";

const FRAME_MS = 200;

function file(specifier: string, type: string): { body: Buffer; type: string } {
  return { body: readFileSync(new URL(import.meta.resolve(specifier))), type };
}

const FILES = new Map([
  ["/", file("./page/index.html", "text/html")],
  ["/page.css", file("./page/page.css", "text/css")],
  ["/page.js", file("./page/page.js", "text/javascript")],
  ["/chart.js", file("./page/chart.js", "text/javascript")],
  ["/uplot.css", file("uplot/dist/uPlot.min.css", "text/css")],
  ["/uplot.js", file("uplot/dist/uPlot.esm.js", "text/javascript")],
]);

/** Another site's page must not press the button: not directly, and not by rebinding its name. */
function isOwn({ method, headers: { host = "", origin } }: IncomingMessage): boolean {
  const isLoopback = /^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host);
  return isLoopback && (method === "GET" || origin === `http://${host}`);
}

export async function servePage(
  market: Market,
  port: number,
): Promise<{ url: string } & Disposable> {
  const view = viewOf(market);

  function streamTo(response: ServerResponse): void {
    response.writeHead(200, { "content-type": "text/event-stream", "cache-control": "no-store" });
    const timer = setInterval(() => {
      // A slow reader skips snapshots, so nothing piles up for it.
      if (!response.writableNeedDrain) response.write(`data: ${JSON.stringify(view())}\n\n`);
    }, FRAME_MS);
    response.on("close", () => clearInterval(timer));
  }

  const server = createServer((request, response) => {
    const [path] = (request.url ?? "").split("?");
    const asset = FILES.get(path);
    const victim = market.status().workers.find(({ index }) => path === `/workers/${index}/kill`);
    // Nor may it frame the page, to trick a visitor into the click.
    response.setHeader("content-security-policy", "default-src 'self'; frame-ancestors 'none'");
    if (!isOwn(request)) {
      response.writeHead(403).end("Only this server's own page may ask that.\n");
    } else if (request.method === "GET" && asset) {
      response.writeHead(200, { "content-type": `${asset.type}; charset=utf-8` }).end(asset.body);
    } else if (request.method === "GET" && path === "/events") {
      streamTo(response);
    } else if (request.method === "POST" && victim) {
      market.killWorker(victim.index);
      response.writeHead(204).end();
    } else {
      response.writeHead(path === "/favicon.ico" ? 204 : 404).end();
    }
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    [Symbol.dispose]: () => server.close().closeAllConnections(),
  };
}
