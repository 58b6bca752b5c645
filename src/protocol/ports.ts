/**
 * Message ports that are both listened to and emptied synchronously. Use these at both ends.
 *
 * Under Deno, a port with a listener holds its next message back for that listener, so emptying it
 * would skip that one. There, each message is numbered and posted twice, and the first copy counts.
 */
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";

const HOLDS_ONE_BACK = "Deno" in globalThis;

interface Numbered {
  number: number;
  body: unknown;
}

const lastPosted = new WeakMap<MessagePort, number>();
const lastTaken = new WeakMap<MessagePort, number>();

function isFirstCopy(port: MessagePort, { number }: Numbered): boolean {
  if (number <= (lastTaken.get(port) ?? 0)) return false;
  lastTaken.set(port, number);
  return true;
}

export function postToPort(port: MessagePort, body: unknown, transfer?: ArrayBuffer[]): void {
  if (HOLDS_ONE_BACK) {
    const numbered: Numbered = { number: (lastPosted.get(port) ?? 0) + 1, body };
    lastPosted.set(port, numbered.number);
    port.postMessage(numbered);
    port.postMessage(numbered, transfer);
  } else {
    port.postMessage(body, transfer);
  }
}

export function listenToPort(port: MessagePort, receive: (message: never) => void): void {
  if (HOLDS_ONE_BACK) {
    // There, a port that came from another thread has no `on`.
    port.addEventListener("message", (event) => {
      const numbered = (event as MessageEvent).data as Numbered;
      if (isFirstCopy(port, numbered)) receive(numbered.body as never);
    });
    port.start();
  } else {
    port.on("message", receive as (message: unknown) => void);
  }
}

/** The next message that has been posted, if there is one. */
export function takeFromPort(port: MessagePort): { message: unknown } | undefined {
  for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port)) {
    if (!HOLDS_ONE_BACK) return got;
    const numbered = got.message as Numbered;
    if (isFirstCopy(port, numbered)) return { message: numbered.body };
  }
  return undefined;
}

/** Takes, one by one, whatever has been posted so far. */
export function* drainPort(port: MessagePort): Generator {
  for (let got = takeFromPort(port); got; got = takeFromPort(port)) yield got.message;
}

export function closePort(port: MessagePort): void {
  // Deno still delivers what it has held back, and keeps the thread alive for the listener.
  lastTaken.set(port, Infinity);
  port.unref();
  port.close();
}
