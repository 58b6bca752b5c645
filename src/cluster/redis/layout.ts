/**
 * What a namespace keeps in Redis. Every name starts with the user's `keyPrefix` and `velarium:`.
 *
 *   {NS}:catalog          string  JSON: format, partition count, a digest of each first definition
 *   {NS}:series           hash    name -> JSON: its kind, its root and its first members
 *   {NS}:revisions        zset    digest of a node's definitions -> when they were deployed
 *   {NS}:asked            string  only if a handle guessed the count: "", then the first one stated
 *   {NS}:nodes            zset    node -> when its heartbeat expires
 *   {NS}:members          hash    node -> JSON: its digest, its start, the partitions it declines
 *   {NS}:plan             string  JSON: for each partition, the node that should host it, or false
 *   {NS}:pulse            hash    when anyone was `seen`, an outage ended, and handles were `asked`;
 *                                 a `downtime`, until it is in every log
 *   {NS}:handles          zset    handle -> when its watermark expires
 *   {NS}:watermarks       zset    handle -> its clock, before which all its writes are stored
 *   {NS}:holds            hash    handle -> JSON: the partitions where that is earlier, and when
 *
 *   {NS/P}:state          hash    see below
 *   {NS/P}:log            stream  batches, some after a `downtime`; an entry's ID is its position
 *   {NS/P}:checkpoint     hash    index -> chunk
 *   {NS/P}:draft          hash    the same, while it is being written
 *   {NS/P}:probe                  never exists; a write to it tells whether Redis is full
 *   {NS/P}:sent:HANDLE    string  that handle's last batch, and any gap before it; expires
 *   {NS/P}:replies:HANDLE stream  outcomes of its calls; an entry's ID is the first call; expires
 *
 * A position counts the bytes of all batches up to the end of one. The state holds `stamp` (a
 * digest of the catalog), the lease (`owner`, `epoch`, `expires`), `asleep` (the owner wants a
 * bell), `chunks`, the positions `checkpoint` <= `read` <= `tail`, `answered` and `draft`, and as
 * JSON the `imprint` of its owners' definitions and the `versions` in its checkpoint. Its
 * `downtime` is when the last one that it was given was noted.
 */
export class Layout {
  readonly catalog: string;
  readonly asked: string;
  readonly series: string;
  readonly revisions: string;
  readonly nodes: string;
  readonly members: string;
  readonly plan: string;
  readonly pulse: string;
  readonly handles: string;
  readonly watermarks: string;
  readonly holds: string;
  /** The channel on which all nodes hear of a new plan or a free lease. */
  readonly everyNode: string;
  /** The channel on which all handles are asked to raise their watermarks. */
  readonly everyHandle: string;
  /** With an ID after it, the channel of one node or handle. */
  readonly bell: string;

  constructor(
    private readonly prefix: string,
    readonly namespace: string,
  ) {
    const base = `${prefix}velarium:{${namespace}}:`;
    this.catalog = `${base}catalog`;
    this.asked = `${base}asked`;
    this.series = `${base}series`;
    this.revisions = `${base}revisions`;
    this.nodes = `${base}nodes`;
    this.members = `${base}members`;
    this.plan = `${base}plan`;
    this.pulse = `${base}pulse`;
    this.handles = `${base}handles`;
    this.holds = `${base}holds`;
    this.watermarks = `${base}watermarks`;
    this.everyNode = `${base}bell`;
    this.everyHandle = `${base}time`;
    this.bell = `${base}bell:`;
  }

  partition(index: number): PartitionKeys {
    const base = `${this.prefix}velarium:{${this.namespace}/${index}}:`;
    return {
      state: `${base}state`,
      log: `${base}log`,
      checkpoint: `${base}checkpoint`,
      draft: `${base}draft`,
      probe: `${base}probe`,
      sent: (handle) => `${base}sent:${handle}`,
      replies: (handle) => `${base}replies:${handle}`,
    };
  }
}

export interface PartitionKeys {
  readonly state: string;
  readonly log: string;
  readonly checkpoint: string;
  readonly draft: string;
  readonly probe: string;
  sent(handle: string): string;
  replies(handle: string): string;
}
