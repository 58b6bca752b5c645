/** The least that a worker thread can do: it stays, and answers a message with itself. */
import { parentPort } from "node:worker_threads";

parentPort?.on("message", (message) => parentPort?.postMessage(message));
