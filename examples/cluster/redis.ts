import { spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";

/** Starts a redis-server on a free loopback port that ends with this process, and gives its URL. */
export async function startRedis(): Promise<string> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const port = String((probe.address() as AddressInfo).port);
  await once(probe.close(), "close");

  const inMemory = ["--save", "", "--dir", tmpdir(), "--dbfilename", `velarium-${port}.rdb`];
  const args = ["--bind", "127.0.0.1", "--port", port, ...inMemory];
  const server = spawn("redis-server", args, { stdio: "ignore" });
  process.on("exit", () => server.kill("SIGKILL"));
  server.on("error", () => {
    console.error("This example needs redis-server 7.0 or later on PATH.");
    process.exit(1);
  });
  server.unref();
  await once(server, "spawn");
  return `redis://127.0.0.1:${port}`;
}
