// Serves the baseline for watchers: on `POST /?events=N`, a `ws` server sends every client N frames like Stepwell's.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { WebSocketServer } from "ws";

const server = createServer(async (request, response) => {
  const total = Number(new URL(request.url ?? "", "http://localhost").searchParams.get("events"));
  const job = randomUUID();
  response.end("{}");
  for (let done = 1; done <= total; done++) {
    const frame = JSON.stringify({
      job,
      seq: done,
      at: new Date(),
      event: "progress",
      data: { done, total },
    });
    for (const client of sockets.clients) client.send(frame);
    await yieldToEventLoop();
  }
  for (const client of sockets.clients) client.close(1000);
});
const sockets = new WebSocketServer({ server });

await once(server.listen(0, "127.0.0.1"), "listening");
console.log(JSON.stringify({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` }));
