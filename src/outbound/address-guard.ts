// Guards against server-side request forgery: keeps a user's URL from reaching loopback and private addresses.
import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { quote } from "../model/errors.js";
import { type Destination, hostOf, type IpAddress, ipaddr, parseAllowedHost } from "./allowed-host.js";
import { OutboundError } from "./outbound-error.js";

export type Resolver = (host: string) => Promise<LookupAddress[]>;

const systemResolver: Resolver = (host) => lookup(host, { all: true });

const GLOBAL_IPV6 = "2000::/3";
/** How a network with only IPv6 reaches IPv4: the address is the last four bytes. */
const NAT64 = "64:ff9b::/96";

function isPublic(address: IpAddress): boolean {
  const { IPv6 } = ipaddr();
  if (address instanceof IPv6) {
    if (address.match(IPv6.parseCIDR(NAT64)))
      return isPublic(ipaddr().fromByteArray(address.toByteArray().slice(12)));
    if (!address.match(IPv6.parseCIDR(GLOBAL_IPV6))) return false;
  }
  return address.range() === "unicast";
}

/** Permits public addresses and those that `--allow-host` names. It only decides, and opens no connection. */
export class AddressGuard {
  readonly #allowed: ((destination: Destination) => boolean)[];
  readonly #resolve: Resolver;

  constructor(allowHosts: readonly string[], resolve: Resolver = systemResolver) {
    this.#allowed = allowHosts.map(parseAllowedHost);
    this.#resolve = resolve;
  }

  /**
   * Resolves the URL's host to its permitted addresses, or throws if there is none. The caller must connect to exactly
   * these, since a second look-up could give others.
   */
  async addressesOf(url: URL): Promise<LookupAddress[]> {
    const host = hostOf(url);
    const family = isIP(host);
    const found = family ? [{ address: host, family }] : await this.#resolve(url.hostname);
    const permitted = found.filter(({ address }) => this.#permits(url, address));
    if (permitted.length === 0) throw refusal(url);
    return permitted;
  }

  /** Throws if the URL's host is an address, or `localhost`, that would be refused. Other names pass. */
  checkWithoutLookup(url: URL): void {
    const host = hostOf(url);
    const known = host === "localhost" ? ["127.0.0.1", "::1"] : isIP(host) ? [host] : undefined;
    if (known?.every((address) => !this.#permits(url, address))) throw refusal(url);
  }

  #permits(url: URL, text: string): boolean {
    // This also unwraps `::ffff:a.b.c.d`, which is connected to as IPv4.
    const address = ipaddr().process(text);
    if (isPublic(address)) return true;
    const port = Number(url.port || (url.protocol === "https:" ? 443 : 80));
    return this.#allowed.some((allows) => allows({ host: hostOf(url), port, address }));
  }
}

// What a name resolved to is left out, since that would map the network for whoever reads the error.
function refusal({ host }: URL): OutboundError {
  return new OutboundError(
    "address_refused",
    `${quote(host)} is a loopback, private, link-local or reserved address; ` +
      "to let the service reach it, name it with --allow-host.",
  );
}
