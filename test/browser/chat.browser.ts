import { once } from "node:events";
import { createServer, request } from "node:http";
import { text } from "node:stream/consumers";
import { build } from "esbuild";
import { Client } from "stepwell/client";
import { expect, it, onTestFinished } from "vitest";
import { root } from "../support/paths.js";
import { startServer } from "../support/server.js";
import { button, field, region, rowsOf, sharedBrowser, stateOf, textOf } from "./browser.js";

const open = sharedBrowser();
const jobs = `${root}examples`;

async function listen(handler) {
  const server = createServer(handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** An OpenAI-compatible endpoint that says what the test gives it, on its latest connection. */
async function startModel() {
  const calls = [];
  const url = await listen((_request, response) => calls.push(response));
  const send = (delta) => calls.at(-1).write(`data: ${JSON.stringify({ choices: [{ delta }] })}\n\n`);
  return {
    url,
    called: (times) => expect.poll(() => calls.length).toBe(times),
    say: (content) => send({ content }),
    send,
    cut: () => calls.at(-1).destroy(),
    end: () => calls.at(-1).end("data: [DONE]\n\n"),
  };
}

/** The application: its page, its route that submits, and a proxy to wherever the service now is. */
async function startApplication(server) {
  const options = {
    absWorkingDir: root,
    bundle: true,
    write: false,
    entryPoints: ["test/browser/chat-page.ts"],
  };
  const [script] = (await build(options)).outputFiles;
  return listen(async (incoming, response) => {
    const { url, method, headers } = incoming;
    if (url.startsWith("/stepwell/")) {
      const onward = request(
        server.url + url.slice("/stepwell".length),
        { method, headers, agent: false },
        (answer) => {
          response.writeHead(answer.statusCode, answer.headers).flushHeaders();
          answer.on("error", () => response.destroy()).pipe(response);
        },
      );
      response.on("close", () => onward.destroy());
      incoming.pipe(onward.on("error", () => response.destroy()));
    } else if (url === "/chat") {
      const client = new Client({ url: server.url, token: "full" });
      const { id } = await client.submit("agent", { prompt: await text(incoming) });
      const { token } = await client.tokens.create({ job: id, read: ["stream", "progress"] });
      response.end(JSON.stringify({ id, token }));
    } else if (url === "/page.js")
      response.setHeader("content-type", "text/javascript; charset=utf-8").end(script.text);
    else
      response
        .setHeader("content-type", "text/html")
        .end('<!doctype html><div></div><script src="/page.js"></script>');
  });
}

it("useChat shows an answer word by word, exactly, through a reload, a broken model and kill -9", async () => {
  const model = await startModel();
  const server = await startServer({ jobs, flags: ["--token", "full"], env: { MODEL_URL: model.url } });
  const page = await open(await startApplication(server));
  async function shows(expected) {
    for (const label of ["Answer", "Text"]) await textOf(field(page, label)).toBe(expected);
  }
  async function say(before, sentence) {
    let said = before;
    for (const word of sentence.split(/(?<= )/)) {
      model.say(word);
      said += word;
      await shows(said);
    }
  }

  await button(page, "Ask").click();
  await model.called(1);
  await say("", "Let me look.");
  // An unknown tool needs no approval, and leads to a second call. The first call's words must outlast its faults.
  model.send({ tool_calls: [{ index: 0, id: "1", function: { name: "look", arguments: "{}" } }] });
  model.end();
  const first = "Let me look.\n\n";
  await model.called(2);
  await say(first, "A well has ");
  await page.reload();
  await shows(`${first}A well has `);
  await say(`${first}A well has `, "many ");
  await textOf(field(page, "State")).toBe("running");

  model.cut();
  await shows(first);
  await model.called(3);
  await say(first, "Steps go down ");

  await server.crash();
  await model.called(4);
  await shows(first);
  await say(first, "Steps lead <b>down</b> to the water 💧.");
  model.end();
  await textOf(field(page, "Status")).toBe("ready");
  for (const label of ["State", "End"]) await textOf(field(page, label)).toBe("succeeded");
  await shows(`${first}Steps lead <b>down</b> to the water 💧.`);

  await button(page, "Another job").click();
  await textOf(field(page, "Error")).toBe("forbidden");
  for (const label of ["State", "Text"]) await textOf(field(page, label)).toBe("");
});

it("the job's page shows live text and the task in flight, and the link's page approves", async () => {
  const model = await startModel();
  const flags = ["--public-url", "https://jobs.example.com"];
  const server = await startServer({ jobs, flags, env: { MODEL_URL: model.url } });
  const page = await open(
    `${server.url}/#/jobs/${await server.submit("agent", { prompt: "Please refund order 1042." })}`,
  );
  await model.called(1);
  model.say("A false start");
  await textOf(region(page, "Stream")).toContain("A false start");
  await textOf(rowsOf(page, "Timeline")).toMatch(/runningmodel/);
  model.cut();
  await model.called(2);
  model.say("<img src=x> I will refund it.");
  await textOf(region(page, "Stream")).toMatch(/1 attempt withdrawn.*model<img src=x> I will refund it\.$/);

  model.send({
    tool_calls: [{ index: 0, id: "1", function: { name: "refund", arguments: '{"order":"7"}' } }],
  });
  model.end();
  const [, path] = await server.printed(/"url":"https:\/\/jobs.example.com([^"]+)"/);
  const link = await open(server.url + path);
  await stateOf(page).toBe("Waiting");
  await button(link, "Send").click();
  await textOf(link.getByRole("heading")).toBe("“approve refund 1” is sent");
  await model.called(3);
  model.end();
  await stateOf(page).toBe("Succeeded");
  await textOf(rowsOf(page, "Timeline")).toMatch(/succeededmodel×2/);
});
