import type { Link } from "../kind.js";
import { printClientAs, THREAD_BOUND } from "../presentation.js";

export type Member = readonly [name: string | symbol, make: (link: Link) => unknown];

/**
 * An object whose members are made when they are first looked up. So it costs the same however many
 * there are, and a method still works when it is taken off its object.
 */
export class LazyMembers {
  readonly "[[thread]]" = THREAD_BOUND;
  readonly #link: Link;
  /** Most are asked for one member only, which needs no `Map`. */
  #first: Member | undefined = undefined;
  #firstMade: unknown = undefined;
  #others: Map<Member, unknown> | undefined = undefined;

  static {
    // A client's `send` has no `latest`.
    const contents = (client: LazyMembers & { latest?(): unknown }): object =>
      client.latest ? { latest: client.latest() } : {};
    printClientAs(this, "ActorClient", (client) => client.#link, contents);
  }

  constructor(link: Link) {
    this.#link = link;
  }

  static classOf(members: readonly Member[]): new (link: Link) => object {
    class ActorClient extends LazyMembers {}
    for (const member of members) {
      Object.defineProperty(ActorClient.prototype, member[0], {
        get(this: LazyMembers): unknown {
          return LazyMembers.#made(this, member);
        },
        set(this: LazyMembers, value: unknown): void {
          Object.defineProperty(this, member[0], { value, writable: true, configurable: true });
        },
        enumerable: true,
        configurable: true,
      });
    }
    return ActorClient;
  }

  static #made(owner: LazyMembers, member: Member): unknown {
    if (owner.#first === undefined) {
      owner.#first = member;
      return (owner.#firstMade = member[1](owner.#link));
    }
    if (owner.#first === member) return owner.#firstMade;
    const others = (owner.#others ??= new Map());
    if (!others.has(member)) others.set(member, member[1](owner.#link));
    return others.get(member);
  }
}
