import type { LookupAddress } from "node:dns";
import type { LookupFunction } from "node:net";
import type { Dispatcher } from "undici";
import type { AddressGuard } from "./address-guard.js";

function lookupGiving(addresses: LookupAddress[]): LookupFunction {
  return (_host, _options, callback) => callback(null, addresses);
}

/**
 * Makes an undici connection pool that connects only to addresses that the guard permits. The check is in `connect`,
 * not in `lookup`, which Node skips for a host that is an address.
 */
export async function guardedAgent(guard: AddressGuard): Promise<Dispatcher> {
  // Most services send no request at all, and need not pay for undici on every thread.
  const { Agent, buildConnector } = await import("undici");
  return new Agent({
    // Each request has one deadline for everything.
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: (target, callback) => {
      guard
        .addressesOf(new URL(`${target.protocol}//${target.host}`))
        // With `autoSelectFamily`, Node asks `lookup` for a list and tries the addresses in order.
        .then((addresses) => buildConnector({ autoSelectFamily: true, lookup: lookupGiving(addresses) }))
        .then((connect) => connect(target, callback))
        .catch((error: Error) => callback(error, null));
    },
  });
}
