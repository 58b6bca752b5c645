// One node. In production, each runs on a machine of its own.
import { serve } from "velarium/cluster";
import series from "./series.js";

const [name, redis] = process.argv.slice(2);
process.on("disconnect", () => process.exit());

const node = await serve(series, {
  redis,
  namespace: "market",
  partitions: 4,
  leaseTimeout: "1s",
  workers: 1,
});
node.on("acquired", ({ partition, epoch }) => {
  console.log(`  node ${name} takes partition ${partition} (epoch ${epoch})`);
  setImmediate(() => process.send?.("hosting"));
});
