import type { LookupAddress } from "node:dns";
import type { LookupFunction } from "node:net";
import type { Dispatcher } from "undici";
import type { AddressGuard } from "./address-guard.js";
import type { Deadlines } from "./deadlines.js";

/** undici's timers are coarse. With this much more, a request's own deadline always comes first. */
const CONNECT_SLACK_MS = 2000;

function lookupGiving(addresses: LookupAddress[]): LookupFunction {
  return (_host, _options, callback) => callback(null, addresses);
}

/**
 * Makes an undici connection pool that connects only to addresses that the guard permits. The check is in `connect`,
 * not in `lookup`, which Node skips for a host that is an address.
 */
export async function guardedAgent(guard: AddressGuard, deadlines: Deadlines): Promise<Dispatcher> {
  // Most services send no request at all, and need not pay for undici on every thread.
  const { Agent, buildConnector } = await import("undici");
  return new Agent({
    // Each request has one deadline for everything.
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: (target, callback) => {
      const url = new URL(`${target.protocol}//${target.host}`);
      // An abort does not end an attempt to connect, so it needs a timeout. undici's own would be 10 s.
      const timeout = Math.ceil(deadlines.timeLeft(url.origin)) + CONNECT_SLACK_MS;
      guard
        .addressesOf(url)
        // With `autoSelectFamily`, Node asks `lookup` for a list and tries the addresses in order.
        .then((addresses) =>
          buildConnector({ timeout, autoSelectFamily: true, lookup: lookupGiving(addresses) }),
        )
        .then((connect) => connect(target, callback))
        .catch((error: Error) => callback(error, null));
    },
  });
}
