import { once } from "node:events";
import { createConnection, createServer } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { openStore } from "#src/store/open.js";
import { parseAddress } from "#src/store/postgres/address.js";
import { migrations } from "#src/store/postgres/migrations.js";
import { stepwell } from "../../support/cli.js";
import { newSchema, postgresUrl, queryStore } from "../../support/stores.js";

const refusalOf = (location) =>
  openStore(location).then(
    (store) => store.close(),
    (error) => error.message,
  );
const schemaOf = (location) => new URL(location).searchParams.get("schema");

describe("opening a PostgreSQL store", () => {
  it("migrates once when many nodes start together", async () => {
    const location = newSchema();
    expect(await Promise.all(Array.from({ length: 6 }, () => refusalOf(location)))).toEqual(
      Array(6).fill(undefined),
    );
    expect(await queryStore(location, "SELECT format FROM stepwell.stepwell_format")).toEqual([
      { format: migrations.length },
    ]);
  });

  describe("of format 1", () => {
    const JOIN =
      "INSERT INTO stepwell.nodes (id, slot, joined_at, lease_ends_at) VALUES ($1, 0, now(), now() + '1s')";
    async function withOldNode() {
      const location = newSchema();
      await queryStore(location, `CREATE SCHEMA ${schemaOf(location)}; ${migrations[0]}`);
      await queryStore(location, "CREATE TABLE stepwell.stepwell_format AS SELECT 1 AS format");
      await queryStore(location, JOIN, ["old"]);
      return location;
    }

    it("is refused, and left as it is, while a node renews its lease", async () => {
      const location = await withOldNode();
      const renew = () => queryStore(location, "UPDATE stepwell.nodes SET lease_ends_at = now() + '1 min'");
      await renew();
      let refusal;
      void refusalOf(location).then((message) => (refusal = message ?? "opened"));
      await expect
        .poll(() => renew().then(() => refusal))
        .toMatch(/nodes of an earlier Stepwell are running/);
      expect(await queryStore(location, "SELECT format FROM stepwell.stepwell_format")).toEqual([
        { format: 1 },
      ]);
    });

    it("waits out the lease of a dead node, and keeps that node out afterwards", async () => {
      const location = await withOldNode();
      expect(await refusalOf(location)).toBeUndefined();
      await expect(queryStore(location, JOIN, ["back"])).rejects.toThrow("last_commit");
      await expect(queryStore(location, "SELECT input FROM stepwell.jobs")).rejects.toThrow("input");
    });
  });

  it("refuses a schema from a newer release", async () => {
    const location = newSchema();
    await refusalOf(location);
    await queryStore(location, "UPDATE stepwell.stepwell_format SET format = 99");
    expect(await refusalOf(location)).toMatch(/newer Stepwell \(format 99/);
  });

  it("refuses another application's schema, and adds nothing to it", async () => {
    const location = newSchema();
    await queryStore(location, `CREATE SCHEMA ${schemaOf(location)} CREATE TABLE theirs ()`);
    expect(await refusalOf(location)).toMatch(/another application's tables/);
    const tables = "SELECT tablename FROM pg_tables WHERE schemaname = $1";
    expect(await queryStore(location, tables, [schemaOf(location)])).toEqual([{ tablename: "theirs" }]);
  });

  it("needs no more rights than owning the schema, and says so without them", async () => {
    const location = newSchema();
    const name = schemaOf(location);
    await queryStore(location, `CREATE ROLE ${name} LOGIN PASSWORD 'p@ss/word'`);
    const theirs = location.replace("stepwell:secret", `${name}:p%40ss%2Fword`);
    expect(await refusalOf(theirs)).toMatch(/permission denied.*Grant the user CREATE/);
    await queryStore(location, `CREATE SCHEMA ${name} AUTHORIZATION ${name}`);
    expect(await refusalOf(theirs)).toBeUndefined();
  });

  it.each([
    [
      "a wrong password",
      "secret@",
      "hunter2@",
      /password authentication failed.*Check the user and the password/,
    ],
    ["a password as a parameter", /:secret(.*)/, "$1?password=hunter2", /password authentication failed/],
    ["no password", ":secret@", "@", /wants a password/],
    ["a wrong database", /postgres$/, "nowhere", /"nowhere" does not exist. Create the database/],
    ["a slash in the password", "secret@", "hunter2/x@", /percent-encoded/],
    ["a slash after digits in the password", "secret@", "1/hunter2@", /percent-encoded/],
    ["a hash after digits in the password", "secret@", "1#hunter2@", /percent-encoded/],
    ["another scheme", "postgres:", "mysql:", /a URL such as postgres:/],
    ["a missing slash", "://", ":/", /a URL such as postgres:/],
    ["libpq's keywords", /.*/, "host=127.0.0.1 password=hunter2", /a URL such as postgres:/],
    ["a schema that is no plain name", /$/, '?schema=a"b', /names a schema that is not/],
  ])("explains %s in one line with no password", async (_name, part, replacement, expected) => {
    const message = await refusalOf(postgresUrl.replace(part, replacement));
    expect(message).toMatch(expected);
    expect(message).not.toMatch(/secret|hunter2|\n/);
  });

  it("tells a password with a slash and a question mark from a parameter that holds an @", () => {
    expect(() => parseAddress("postgres://me:1/hunter2?x@127.0.0.1/app")).toThrow(/percent-encoded/);
    expect(parseAddress("postgres://127.0.0.1/app?user=me@corp").shown).toBe("postgres://127.0.0.1/app");
  });

  it("ends `serve` with one line when nothing listens at the address", async () => {
    // A free port could be taken by another test. The near end of a connection is ours, and refuses others.
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const holder = createConnection({
      port: server.address().port,
      host: "127.0.0.1",
      localAddress: "127.0.0.1",
    });
    await once(holder, "connect");
    onTestFinished(() => {
      holder.destroy();
      server.close();
    });
    const address = `127.0.0.1:${holder.localPort}`;
    const { code, stdout, stderr } = await stepwell([
      "serve",
      "--store",
      `postgres://me:hunter2@${address}/jobs`,
    ]);
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).toBe(
      `stepwell: Cannot use postgres://${address}/jobs as the store: connect ECONNREFUSED ${address}. ` +
        "Check the URL, and that PostgreSQL is running and can be reached.\n",
    );
  });
});
