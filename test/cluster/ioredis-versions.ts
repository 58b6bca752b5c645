import * as oldest from "ioredis";
import * as newest from "ioredis-newest";

/** For `describe.for`: the oldest major version that the package accepts, and what users install. */
export const IOREDIS_VERSIONS = [
  { version: "ioredis 5", Redis: oldest.Redis, Cluster: oldest.Cluster },
  { version: "the newest ioredis", Redis: newest.Redis, Cluster: newest.Cluster },
];
