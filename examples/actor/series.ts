// Workers import this module, so it only declares.
import { actor, defineSeries, messageTime } from "velarium";

/** What the main thread decides at run time. Every worker gets the same frozen copy. */
export interface Terms {
  feeCentsPerShare: number;
  maxShares: number;
}

export default defineSeries(import.meta.url, (terms: Terms) => ({
  position: actor({
    init: () => ({ shares: 0, cashCents: 0, fills: 0, lastFillAt: 0 }),
    commands: {
      /** Buys, or sells if `shares` is negative. */
      fill(position, shares: number, priceCents: number) {
        if (Math.abs(position.shares + shares) > terms.maxShares) {
          throw new RangeError(`${shares} more would pass the limit of ${terms.maxShares} shares`);
        }
        const cost = shares * priceCents + Math.abs(shares) * terms.feeCentsPerShare;
        return {
          shares: position.shares + shares,
          cashCents: position.cashCents - cost,
          fills: position.fills + 1,
          // Not Date.now(): recovery runs commands again, and must reach the same state.
          lastFillAt: messageTime(),
        };
      },
    },
    queries: {
      profitAt: ({ shares, cashCents }, priceCents: number) => cashCents + shares * priceCents,
    },
    publish: ({ shares, fills }) => ({ shares, fills }),
  }),
}));
