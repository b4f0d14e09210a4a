// Parses the entries of `--allow-host`, which exempt private destinations from the address guard.
import type { IPv4, IPv6 } from "ipaddr.js";
import { quote, StepwellError } from "../model/errors.js";
import { lazyLibrary } from "../platform/lazy-library.js";

export const ipaddr = lazyLibrary<typeof import("ipaddr.js")>("ipaddr.js");

export type IpAddress = IPv4 | IPv6;

/** Where a request is about to connect: the host and port in its URL, and one address of that host. */
export interface Destination {
  host: string;
  port: number;
  address: IpAddress;
}

/** A URL's host without the brackets of IPv6 or the dot of a fully qualified name. */
export function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|[\].]$/g, "");
}

const HOST_AND_PORT = /^(\*\.)?(\[[\da-f:.]+\]|[^\s:/\\?#@*[\]]+)(?::([1-9]\d{0,4}))?$/i;

function isWithin(address: IpAddress, [base, bits]: [IpAddress, number]): boolean {
  return address.kind() === base.kind() && address.match(base, bits);
}

/** Reads one value of `--allow-host`, and gives the test for it. */
export function parseAllowedHost(entry: string): (destination: Destination) => boolean {
  // The library would also read `10.1/16`, as 10.0.0.1/16.
  if (ipaddr().IPv4.isValidCIDRFourPartDecimal(entry) || ipaddr().IPv6.isValidCIDR(entry)) {
    const range = ipaddr().parseCIDR(entry);
    return ({ address }) => isWithin(address, range);
  }

  const [, wildcard, written, port] =
    HOST_AND_PORT.exec(ipaddr().IPv6.isValid(entry) ? `[${entry}]` : entry) ?? [];
  if (!written || !URL.canParse(`http://${written}:${port ?? 80}`)) {
    throw new StepwellError(
      "invalid_config",
      `--allow-host cannot take ${quote(entry)}; give a name (billing, *.svc.local), an address or a range ` +
        "(10.0.0.0/8). A name or an address may have a port, but no scheme or path.",
    );
  }
  // Through `URL`, so that an entry is spelled as a request's host will be.
  const allowed = hostOf(new URL(`http://${written}`));
  const allowedAddress = ipaddr().isValid(allowed) ? ipaddr().process(allowed).toString() : undefined;
  return (destination) => {
    if (port !== undefined && Number(port) !== destination.port) return false;
    if (wildcard) return destination.host.endsWith(`.${allowed}`);
    return destination.host === allowed || destination.address.toString() === allowedAddress;
  };
}
