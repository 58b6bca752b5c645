/** A message port to a worker that can also be emptied synchronously, even after its death. */
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { drainPort } from "../../protocol/drain-port.js";

export class WorkerPort<Incoming, Outgoing = never> {
  /** To be transferred to the worker. */
  readonly farEnd: MessagePort;
  private readonly port: MessagePort;

  constructor(private readonly receive: (message: Incoming) => void) {
    ({ port1: this.port, port2: this.farEnd } = new MessageChannel());
    this.port.on("message", receive);
  }

  send(message: Outgoing): void {
    this.port.postMessage(message);
  }

  /** Receives, now, whatever the worker has posted so far. */
  pull(): void {
    for (const message of drainPort(this.port)) {
      this.receive(message as Incoming);
    }
  }

  close(): void {
    this.pull();
    this.port.close();
  }
}
