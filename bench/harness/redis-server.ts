/** A redis-server of our own, on a free loopback port. The cluster's tests use it too. */
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const HOST = "127.0.0.1";

const SENTINEL_FILE = "sentinel.conf";
const READY = /Ready to accept connections|Sentinel ID is/;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, HOST);
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** For `Row.unavailable`. */
export function redisMissing(): string | undefined {
  return spawnSync("redis-server", ["--version"]).error ? "redis-server is not on PATH" : undefined;
}

export class RedisServer {
  readonly dir = mkdtempSync(join(tmpdir(), "velarium-redis-"));
  readonly url: string;
  private child: ChildProcess | undefined;

  /** Without `settings`, it keeps nothing on disk. */
  static async start(settings: Record<string, string | number> = {}): Promise<RedisServer> {
    const server = new RedisServer(await freePort(), settings);
    await server.launch();
    return server;
  }

  /** A Sentinel with these lines of configuration. It keeps what it learns across a `launch`. */
  static async startSentinel(port: number, lines: string[]): Promise<RedisServer> {
    const server = new RedisServer(port, {}, true);
    writeFileSync(join(server.dir, SENTINEL_FILE), lines.join("\n"));
    await server.launch();
    return server;
  }

  private constructor(
    readonly port: number,
    private readonly settings: Record<string, string | number>,
    private readonly isSentinel = false,
  ) {
    this.url = `redis://${HOST}:${port}`;
    process.on("exit", this.cleanUp);
  }

  /** Starts it, or starts it again on the same port and files. */
  async launch(): Promise<void> {
    const settings = { bind: HOST, port: this.port, dir: this.dir, save: "", ...this.settings };
    const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
    if (this.isSentinel) args.unshift(join(this.dir, SENTINEL_FILE), "--sentinel");
    // In a process group of its own, so that Ctrl-C reaches it only through `cleanUp`.
    const child = spawn("redis-server", args, { stdio: ["ignore", "pipe", 2], detached: true });
    this.child = child;
    let log = "";
    await new Promise<void>((resolve, reject) => {
      child.stdout?.on("data", (chunk: Buffer) => {
        if (READY.test((log += chunk.toString()))) resolve();
      });
      child.on("error", reject).on("exit", () => reject(new Error(`redis-server ended:\n${log}`)));
    });
  }

  /** Stops the process until `thaw`. Its sockets stay open, and say nothing. */
  freeze(): void {
    this.child?.kill("SIGSTOP");
  }

  thaw(): void {
    this.child?.kill("SIGCONT");
  }

  /** Ends it as a crash would. Its files stay. */
  async kill(): Promise<void> {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
  }

  async stop(): Promise<void> {
    await this.kill();
    process.off("exit", this.cleanUp);
    this.cleanUp();
  }

  private readonly cleanUp = (): void => {
    this.child?.kill("SIGKILL");
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 3 });
  };
}
