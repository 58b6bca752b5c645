import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";

/** Takes, synchronously and one by one, whatever has been posted to `port` so far. */
export function* drainPort(port: MessagePort): Generator {
  for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port)) {
    yield got.message;
  }
}
