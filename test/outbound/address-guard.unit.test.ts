// The guard only decides: with its resolver replaced, nothing in this file can open a socket.
import { isIP } from "node:net";
import { describe, expect, it } from "vitest";
import { AddressGuard } from "#src/outbound/address-guard.js";

async function verdict(url, { allow = [], dns = [] } = {}) {
  const guard = new AddressGuard(allow, async () =>
    dns.map((address) => ({ address, family: isIP(address) })),
  );
  return guard.addressesOf(new URL(url)).then(
    (found) => found.map(({ address }) => address),
    (error) => error.code,
  );
}

const literal = (address) => `http://${isIP(address) === 6 ? `[${address}]` : address}/`;

describe("the address guard", () => {
  it.each([
    ..."127.0.0.1 127.9.9.9 0.0.0.0 10.1.2.3 172.16.0.1 172.31.255.255 192.168.1.1 169.254.7.7".split(" "),
    ..."100.64.0.1 198.18.0.1 192.0.2.1 224.0.0.1 240.0.0.1 255.255.255.255".split(" "),
    ...":: ::1 fe80::1 fd12::1 fec0::1 ff02::1 2001:db8::1 2001::1".split(" "),
    ..."::ffff:127.0.0.1 ::ffff:a00:1 ::7f00:1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1::".split(" "),
  ])("refuses %s, written out or behind a name", async (address) => {
    expect(await verdict(literal(address))).toBe("address_refused");
    expect(await verdict("http://a.test", { dns: [address] })).toBe("address_refused");
    expect(() => new AddressGuard([]).checkWithoutLookup(new URL(literal(address)))).toThrow("--allow-host");
  });

  it.each([
    "2130706433",
    "0x7f.1",
    "0177.0.0.1",
    "127.1",
    "127.0.0.1.",
    "0",
    "①②⑦.0.0.1",
    "a.test@127.0.0.1",
  ])("sees through the spelling %s", async (host) =>
    expect(await verdict(`http://${host}/`, { dns: ["11.0.0.1"] })).toBe("address_refused"),
  );

  it.each(["11.0.0.1", "172.32.0.1", "2600::1", "64:ff9b::b00:1"])(
    "permits the public %s",
    async (address) => {
      expect(await verdict(literal(address))).toEqual([address]);
      expect(await verdict("http://a.test", { dns: [address] })).toEqual([address]);
    },
  );

  it("keeps only the public addresses of a name that has both kinds", async () => {
    expect(await verdict("http://a.test", { dns: ["10.0.0.1", "11.0.0.1", "fe80::1%eth0"] })).toEqual([
      "11.0.0.1",
    ]);
  });

  it.each([
    ["Billing", "http://billing.:8080", "http://billing2"],
    ["billing:443", "https://billing", "http://billing"],
    ["billing:80", "http://billing", "http://billing:81"],
    ["*.svc.test", "http://a.b.svc.test", "http://asvc.test"],
    ["10.0.0.1", "http://any.test", "http://10.0.0.2"],
    ["10.0.0.0/24", "http://10.0.0.255", "http://10.0.1.0"],
    ["10.0.0.0/24", "http://[::ffff:10.0.0.9]", "http://[::1]"],
    ["::1", "http://[0:0::1]:9", "http://127.0.0.1"],
    ["[::1]:9", "http://[::1]:9", "http://[::1]:10"],
    ["fd00::/8", "http://[fd12::1]", "http://[fc00::1]"],
  ])("with --allow-host %s, permits %s and refuses %s", async (entry, permitted, refused) => {
    const options = { allow: [entry], dns: ["10.0.0.1"] };
    expect(await verdict(permitted, options)).toHaveLength(1);
    expect(await verdict(refused, options)).toBe("address_refused");
  });

  it.each(["", "*", "http://billing", "billing/path", "billing:99999", "a b", "10.1/16", "10.0.0.0/33"])(
    "refuses to take %j as an allowed host",
    (entry) => expect(() => new AddressGuard([entry])).toThrow("--allow-host cannot take"),
  );
});
