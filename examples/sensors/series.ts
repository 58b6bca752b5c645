// Every series here has one actor for each sensor.
import { alert, rolling } from "velarium";

const labels = ["site", "sensor"] as const;

export default {
  // A thermometer reports only now and then, so a reading counts for as long as it has held.
  celsius: rolling({ duration: "10s", compute: ["timeWeightedMean"], labels }),
  // A meter counts up, and starts again from 0 when its sensor reboots.
  joules: rolling({ duration: "10s", compute: ["increase", "rate"], labels }),
  silent: alert({ from: "joules", silentFor: "3s" }),
};
