import { Window } from "velarium/structures";
import { answers, changes, replay } from "./harness.js";

const kinds = {
  sized: ({ size }) => Window.sized(size),
  timed: ({ duration }) => Window.timed(duration),
  history: ({ start }) => Window.sized(start.length, start),
};

replay("window.json", {
  create: (setup) => kinds[setup.kind](setup),
  stateOf: (window) => [...window],
  operations: {
    add: changes((window, ...timeThenValue) => window.add(...timeThenValue.reverse())),
    items: answers((window) => window.toArray()),
    count: answers((window) => window.size),
    sum: answers((window) => window.reduce((sum, value) => sum + value, 0)),
    "member?": answers((window, value) => window.includes(value)),
  },
});
