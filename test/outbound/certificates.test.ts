import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { exec } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

/** An HTTPS server on loopback, with a new self-signed certificate. */
async function startHttps(name) {
  const cwd = scratchFolder();
  const command =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -keyout key.pem -out cert.pem " +
    `-subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
  expect((await exec("openssl", command.split(" "), { cwd })).code).toBe(0);
  const [key, cert] = ["key.pem", "cert.pem"].map((file) => readFileSync(join(cwd, file)));
  const paths = [];
  const server = createServer({ key, cert }, (request, response) => {
    paths.push(request.url);
    response.end("hello");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `https://127.0.0.1:${server.address().port}`, certificate: join(cwd, "cert.pem"), paths };
}

test("programs and webhooks trust the certificates in NODE_EXTRA_CA_CERTS, and no other private one", async () => {
  const [trusted, other] = await Promise.all([startHttps("trusted"), startHttps("other")]);
  const server = await startServer({
    flags: ["--allow-host", "127.0.0.1"],
    env: { NODE_EXTRA_CA_CERTS: trusted.certificate },
  });
  await server.request(
    "PUT",
    "/types/fetch",
    "(url: string) => http.get(url, { retry: { attempts: 1 } }).body",
  );
  const job = await server.run("fetch", { url: `${trusted.url}/page` }, { webhook: `${trusted.url}/hook` });
  expect(job.output).toBe("hello");
  await expect.poll(() => trusted.paths).toEqual(["/page", "/hook"]);
  expect((await server.run("fetch", { url: other.url })).error.message).toMatch(/self.signed certificate/);
  expect(other.paths).toEqual([]);
});
