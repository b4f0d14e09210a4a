import { expect, test } from "vitest";
import { startServer } from "../support/server.js";
import { freshStore } from "../support/stores.js";

test("whichever node takes an upload or a retirement, the next request may go to another", async () => {
  const options = { store: await freshStore(), flags: ["--threads", "1"] };
  const nodes = await Promise.all([startServer(options), startServer(options)]);
  const put = (node, name, source) => node.request("PUT", `/types/${name}`, source);
  await put(nodes[0], "parent", "() => job.invokeCoroutineAndWait('p')");

  for (let version = 1; version <= 8; version++) {
    const [here, there] = version % 2 ? nodes : nodes.toReversed();
    // Each version has another parameter, so a node that lagged would refuse the input.
    const source = `(n${version} = ${version}) => n${version}`;
    expect((await put(here, "p", source)).body.version).toBe(version);
    const jobs = await Promise.all([there.run("p", { [`n${version}`]: 0 }), there.run("parent")]);
    expect(jobs).toMatchObject([{ version, output: 0 }, { output: version }]);
    if (version % 4 > 0) continue;
    await here.request("DELETE", "/types/p");
    expect((await there.post("/jobs", { type: "p" })).body.code).toBe("unknown_type");
  }

  const answers = await Promise.all(
    Array.from({ length: 10 }, (_, n) => put(nodes[n % 2], "raced", `() => ${n}`)),
  );
  const versions = answers.map(({ body }) => body.version);
  expect(versions.toSorted((a, b) => a - b)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  for (const node of nodes) expect((await node.run("raced")).output).toBe(versions.indexOf(10));

  // A dead node holds no upload up for long, and its job finishes elsewhere, on its own version.
  await put(nodes[0], "p", "() => ['old', job.waitForSignal('go')]");
  const id = await nodes[0].submit("p");
  await nodes[0].kill();
  expect((await put(nodes[1], "p", "() => 'new'")).status).toBe(201);
  await nodes[1].post(`/jobs/${id}/signals/go`, 1);
  expect((await nodes[1].ended(id)).output).toEqual(["old", 1]);
});
