import { once } from "node:events";
import { createServer, request } from "node:http";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { runExample } from "../support/example.js";
import { requireProgram } from "../support/programs.js";

const eventually = (read) => expect.poll(read, { timeout: 30_000 });

async function startMarket() {
  const example = runExample("market");
  const [url] = await example.printed(/http:\/\/127\.0\.0\.1:\d+/);
  return { ...example, url };
}

/** The first streamed snapshot that passes `test`. */
async function snapshotWhere(url, test) {
  let pending = "";
  for await (const text of (await fetch(`${url}/events`)).body.pipeThrough(
    new TextDecoderStream(),
  )) {
    const frames = (pending + text).split("\n\n");
    pending = frames.pop();
    const found = frames.map((frame) => JSON.parse(frame.slice("data: ".length))).find(test);
    if (found) return found;
  }
  return expect.unreachable("the stream ended");
}

async function statusOf(url, method, headers) {
  const [response] = await once(request(url, { method, headers }).end(), "response");
  return response.resume().statusCode;
}

async function listen(html) {
  const server = createServer((_request, response) => {
    response.setHeader("content-type", "text/html").end(html);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return server.address().port;
}

test("bad quotes reach no statistic, only its own page may kill, and Ctrl-C is clean", async () => {
  const { url, signal } = await startMarket();
  const kill = `${url}/workers/0/kill`;
  const rebound = `rebound.example:${new URL(url).port}`;
  expect(await statusOf(kill, "GET", {})).toBe(404);
  expect(await statusOf(kill, "POST", {})).toBe(403);
  expect(await statusOf(kill, "POST", { origin: "null" })).toBe(403);
  expect(await statusOf(kill, "POST", { origin: "http://other.example" })).toBe(403);
  expect(await statusOf(kill, "POST", { host: rebound, origin: `http://${rebound}` })).toBe(403);
  expect(await statusOf(`${url}/workers/2/kill`, "POST", { origin: url })).toBe(404);

  const { symbols, status } = await snapshotWhere(
    url,
    (view) =>
      view.rejections.some(({ reason }) => reason === "threshold") &&
      view.symbols.filter(({ stats, bars }) => stats.count > 0 && bars.length > 0).length === 3,
  );
  expect(status.crashes).toBe(0);
  for (const { stats, bars } of symbols) {
    expect(stats.max / stats.min).toBeLessThan(1.2);
    expect(Math.max(...bars.map(({ high }) => high)) / stats.max).toBeCloseTo(1);
    for (const each of [{ ...stats, low: stats.min, high: stats.max }, ...bars]) {
      expect(each.weight).toBeGreaterThanOrEqual(each.count);
      expect(each.weightedMean).toBeGreaterThanOrEqual(each.low);
      expect(each.weightedMean).toBeLessThanOrEqual(each.high);
    }
  }

  // With a stream open, and a worker being replaced.
  const stream = await fetch(`${url}/events`);
  const drained = stream.text().catch(() => undefined);
  expect(await statusOf(kill, "POST", { origin: url })).toBe(204);
  expect(await signal("SIGINT")).toMatchObject({ code: 0, stderr: "" });
  await drained;
});

test("a port that is taken ends it with that cause", async () => {
  const { code, stderr } = await runExample("market", { env: { PORT: await listen("") } }).ended;
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining("EADDRINUSE") });
});

/** Runs in the page: a digest of the pixels that rising and falling bars are drawn in. */
function paintedBars(canvas) {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const colors = [0xff9acf3e, 0xff7d73f4];
  return new Uint32Array(data.buffer).reduce(
    (sum, rgba, at) => sum + (colors.includes(rgba) ? at : 0),
    0,
  );
}

test("in a browser, the charts go on after the button kills a worker", async (context) => {
  const executablePath = requireProgram(context, "chromium", "chromium-browser", "google-chrome");
  const browser = await chromium.launch({
    executablePath,
    args: ["--disable-gpu", "--disable-quic"],
  });
  onTestFinished(() => browser.close());
  const { url, signal } = await startMarket();
  const page = await browser.newPage();

  // Another site can neither post to the button's address nor frame the page.
  const otherSite = await listen(`<iframe src="${url}"></iframe>`);
  await page.goto(`http://127.0.0.1:${otherSite}`);
  await page.evaluate(
    (to) => fetch(to, { method: "POST", mode: "no-cors" }),
    `${url}/workers/1/kill`,
  );
  expect(await page.frames()[1].getByText("Generated data").count()).toBe(0);

  const problems = [];
  await page.goto("about:blank");
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("request", (each) => each.url().startsWith(url) || problems.push(each.url()));
  await page.goto(url);
  expect(await page.getByText("Generated data").isVisible()).toBe(true);
  await eventually(() => page.locator(".symbol h2").allTextContents()).toEqual([
    "ALFA",
    "BRAVO",
    "TANGO",
  ]);
  await eventually(() => page.locator("#rejections").textContent()).toMatch(/invalid|threshold/);
  await eventually(() => page.getByText(/^Breakout at \d/).count()).toBeGreaterThan(0);
  expect(await page.locator('[data-field="vwap"]').first().textContent()).toMatch(/^\d+\.\d\d$/);

  await page.getByRole("button", { name: "Kill worker 0" }).click();
  await eventually(() => page.locator(".worker").first().innerText()).toMatch(
    /running.*restarts 1/s,
  );
  expect(await page.locator('[data-field="crashes"]').textContent()).toBe("1");
  for (const card of await page.locator(".symbol").all()) {
    const ticks = () => card.locator('[data-field="count"]').textContent();
    const bars = () => card.locator("canvas").evaluate(paintedBars);
    const before = { ticks: await ticks(), bars: await bars() };
    await eventually(ticks).not.toBe(before.ticks);
    await eventually(bars).not.toBe(before.bars);
  }
  expect(problems).toEqual([]);

  expect(await signal("SIGINT")).toMatchObject({ code: 0, stderr: "" });
  await eventually(() => page.getByRole("status").textContent()).toBe("disconnected");
});
