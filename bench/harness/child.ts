/** The process of one repeat of one row: `node child.js SUITE_NAME ROW_ID`. */
import { SUITES } from "../suites.js";

// Exit handlers stop any server that the row has started.
process.on("SIGINT", () => process.exit(1));
process.on("SIGTERM", () => process.exit(1));
process.on("disconnect", () => process.exit(1));

const [suiteName, id] = process.argv.slice(2);
const { default: suite } = await SUITES[suiteName]();
const row = suite.rows.find((candidate) => candidate.id === id);
if (!row) throw new Error(`"${suite.title}" has no row "${id}"`);
process.send?.(await row.measure(), () => process.exit(0));
