import { once } from "node:events";
import { createServer, get } from "node:http";
import { describe, expect, it, onTestFinished } from "vitest";
import WebSocket, { WebSocketServer } from "ws";
import { StepwellError } from "#src/model/errors.js";
import { newJobId } from "#src/model/job-id.js";
import { EventStreamConnection, SocketConnection } from "#src/server/watch/connection.js";
import { Multiplexer } from "#src/server/watch/multiplexer.js";
import { sendOrClose } from "#src/server/watch/topics.js";

const FRAME = { id: 1, json: JSON.stringify("x".repeat(1_000_000)) };

async function listen() {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return { server, address: `127.0.0.1:${server.address().port}` };
}

async function connect(options = {}) {
  const { server, address } = await listen();
  const client = new WebSocket(`ws://${address}`, options);
  onTestFinished(() => client.terminate());
  const [[socket, request]] = await Promise.all([
    once(new WebSocketServer({ server }), "connection"),
    once(client, "open"),
  ]);
  return { client, socket, connection: new SocketConnection(socket, request.socket) };
}

describe("a websocket", () => {
  it("is told to connect again, and not refused, if it subscribes while the store is away", async () => {
    const { client, socket, connection } = await connect();
    const reader = { events: () => Promise.reject(new StepwellError("unavailable", "The store is away.")) };
    new Multiplexer(connection, { resolveId: (id) => id }, reader).listen(socket);
    client.send(JSON.stringify({ op: "subscribe", stream: newJobId() }));
    const [first] = await Promise.race([once(client, "close"), once(client, "message")]);
    expect(String(first)).toBe("1013");
  });

  it("stays open for as long as it answers pings", async () => {
    const { socket, connection } = await connect();
    for (let round = 0; round < 5; round++) {
      connection.keepAlive();
      await once(socket, "pong");
    }
    expect(connection.isClosed).toBe(false);
  });

  it("is closed with 1013 after two unanswered pings", async () => {
    const { client, connection } = await connect({ autoPong: false });
    for (let round = 0; round < 3; round++) connection.keepAlive();
    expect((await once(client, "close"))[0]).toBe(1013);
  });

  it("is closed with 1013 when it falls behind on a topic, which cannot be read again", async () => {
    const { client, connection } = await connect();
    client.pause();
    for (let sent = 0; sent < 100; sent++) sendOrClose(connection, [FRAME]);
    expect(connection.unsentBytes).toBeLessThan(20_000_000);
    client.resume();
    expect((await once(client, "close"))[0]).toBe(1013);
  });
});

it("an event stream that is no longer read is cut", async () => {
  const { server, address } = await listen();
  get(`http://${address}`, (response) => response.on("error", () => {}));
  const connection = new EventStreamConnection((await once(server, "request"))[1]);
  connection.send(Array(30).fill(FRAME));
  for (let round = 0; round < 3; round++) connection.keepAlive();
  await expect.poll(() => connection.isClosed).toBe(true);
});
