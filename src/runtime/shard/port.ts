/** A message port to a worker that can also be emptied synchronously, even after its death. */
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { closePort, drainPort, listenToPort, postToPort } from "../../protocol/ports.js";

export class WorkerPort<Incoming, Outgoing = never> {
  /** To be transferred to the worker. */
  readonly farEnd: MessagePort;
  private readonly port: MessagePort;

  constructor(private readonly receive: (message: Incoming) => void) {
    ({ port1: this.port, port2: this.farEnd } = new MessageChannel());
    listenToPort(this.port, receive);
  }

  send(message: Outgoing): void {
    postToPort(this.port, message);
  }

  /** Receives, now, whatever the worker has posted so far. */
  pull(): void {
    for (const message of drainPort(this.port)) {
      this.receive(message as Incoming);
    }
  }

  close(): void {
    this.pull();
    closePort(this.port);
  }
}
