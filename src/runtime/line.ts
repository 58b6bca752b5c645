/** A message port to a worker that can also be emptied synchronously, even after its death. */
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";

export class Line<Incoming, Outgoing = never> {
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
    for (let got = receiveMessageOnPort(this.port); got; got = receiveMessageOnPort(this.port)) {
      this.receive(got.message as Incoming);
    }
  }

  close(): void {
    this.pull();
    this.port.close();
  }
}
