/**
 * The one subscribing connection of a node or a handle. What it hears only saves waiting: every
 * message is about something that is also stored, and its listeners poll as well.
 */
import { Alarm } from "../waiting.js";
import type { Connection } from "./connection.js";
import { cut } from "./session.js";
import { clearInterval, pause, setInterval } from "../../timers.js";

/** How often to poll in place of a bell that cannot be heard. */
export const DEAF_POLL_MS = 25;
const RETRY_MS = 100;
/** An ACL that allows no channels is rarely changed. */
const RETRY_REFUSED_MS = 30_000;
const PING_EVERY_MS = 3000;

export class Bell {
  /** Whether messages are getting through. */
  audible = false;
  /** Resolves when the first attempt to subscribe has ended, either way. */
  readonly tried: Promise<void>;
  private onTried!: () => void;

  /** It listens until `connection` closes. `onChange` is called when `audible` has changed. */
  constructor(
    private readonly connection: Connection,
    private readonly channels: string[],
    private readonly onMessage: (message: Buffer) => void,
    private readonly onChange?: () => void,
  ) {
    this.tried = new Promise((resolve) => (this.onTried = resolve));
    void this.keepListening();
  }

  private async keepListening(): Promise<void> {
    const { signal } = this.connection;
    while (!signal.aborted) {
      const refused = (await this.listen().catch(() => "ended")) === "refused";
      this.onTried();
      await pause(refused ? RETRY_REFUSED_MS : RETRY_MS, signal);
    }
  }

  /** It ends with the command connection's session, so it follows that to a new master. */
  private async listen(): Promise<"refused" | "ended"> {
    const { sockets, signal } = await this.connection.session();
    const socket = sockets.at(Math.floor(Math.random() * sockets.length))?.duplicate();
    if (!socket || signal.aborted) return "ended";
    const ended = new Alarm();
    let answered = false;
    const heard = (): void => void (answered = true);
    const watchdog = setInterval(() => {
      if (answered) socket.ping().then(heard, ended.ring);
      else ended.ring();
      answered = false;
    }, PING_EVERY_MS);
    let outcome: "refused" | "ended" = "ended";
    signal.addEventListener("abort", ended.ring);
    socket.on("error", ended.ring).on("end", ended.ring);
    socket.on("messageBuffer", (_channel, message) => this.onMessage(message));
    socket.subscribe(...this.channels).then(
      () => {
        heard();
        this.setAudible(true);
        this.onTried();
      },
      (error: unknown) => {
        if (error instanceof Error && error.message.startsWith("NOPERM")) outcome = "refused";
        ended.ring();
      },
    );
    await ended.sleep(Infinity);
    clearInterval(watchdog);
    signal.removeEventListener("abort", ended.ring);
    socket.disconnect();
    cut(socket);
    this.setAudible(false);
    return outcome;
  }

  private setAudible(audible: boolean): void {
    if (audible === this.audible) return;
    this.audible = audible;
    this.onChange?.();
  }
}
