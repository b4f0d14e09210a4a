import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { afterThisTest } from "./scratch.js";

/** An HTTP server on a free loopback port that records what it is sent. `answer` may be replaced at any time. */
export async function startReceiver(answer = (_request, response) => response.end(), defer = afterThisTest) {
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request).then(String, () => undefined);
    if (body === undefined) return;
    const received = { method, url, headers, body };
    receiver.requests.push(received);
    receiver.answer(received, response);
  });
  server.on("connection", () => receiver.connections++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  defer(() => server.close().closeAllConnections());
  const { port } = server.address();
  const host = `127.0.0.1:${port}`;
  const receiver = { port, host, url: `http://${host}`, answer, requests: [], connections: 0 };
  return receiver;
}
