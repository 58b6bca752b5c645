// One vela series for each ordinary recorded case. Workers import this module.
import { defineSeries, vela } from "velarium";
import { declarationOf } from "./vela-vocabulary.js";

export default defineSeries(import.meta.url, ({ cases }) =>
  Object.fromEntries(cases.map((setup, index) => [`case${index}`, vela(...declarationOf(setup))])),
);
