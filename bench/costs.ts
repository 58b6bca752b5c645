import { ACTORS } from "./costs/actors.js";
import { BARS } from "./costs/bars.js";
import { ALLOWED, costIn, FACTOR, LIMITS, measureGrowth } from "./costs/measure.js";
import { type Order, ORDERS, type Subject } from "./costs/subject.js";
import { VELAS } from "./costs/velas.js";
import { WINDOWS } from "./costs/windows.js";
import { grouped, scaled } from "./harness/scale.js";
import type { Row, Suite } from "./harness/suite.js";

/** Enough for a range of ten from the middle, at any scale. */
const LEAST_SIZE = 20;

function rows(subject: Subject, order: Order): Row[] {
  const size = Math.max(LEAST_SIZE, scaled(subject.size));
  const measure = () => measureGrowth(subject, order, size);
  return Object.entries({ ...subject.steps, ...subject.operations }).map(([name, { cost }]) => {
    const { growth, documented } = costIn(order, cost);
    return {
      id: `${subject.id}/${order}/${name}`,
      label: `${subject.label}, from ${grouped(size)}: ${documented ? "documented" : "expected"} ${growth}`,
      unit: "×",
      measure,
      figure: name,
      target: { atMost: ALLOWED[growth] },
      maxRepeats: 1,
    };
  });
}

export default {
  title: "How costs grow",
  note:
    `The time of one call at ${FACTOR} times the size, as a multiple of its time at the size. ` +
    "The order is that of the values, and in a window with a duration also that of the times. " +
    `A cell may take ${LIMITS.cellMs / 1000} s; after one that does not end, the rest of its ` +
    "definition and order is not measured.",
  onRequest: true,
  rows: [...WINDOWS, ...BARS, ...VELAS, ...ACTORS].flatMap((subject) =>
    ORDERS.flatMap((order) => rows(subject, order)),
  ),
} satisfies Suite;
