// Serves the baseline for streams: on `POST /?chunks=N`, a thread makes N entries like Stepwell's, and a `ws` server
// relays each to its clients. It stores nothing, and both ends work in batches.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { WebSocketServer } from "ws";

const BATCH = 2000;

function produce(total: number): void {
  for (let first = 0; first < total; first += BATCH) {
    const frames = Array.from({ length: Math.min(BATCH, total - first) }, (_, index) =>
      JSON.stringify({
        seq: first + index + 1,
        step: "0123456789ab",
        name: "write",
        chunk: `word ${first + index} `,
      }),
    );
    parentPort?.postMessage(frames);
  }
  parentPort?.postMessage([]);
}

async function relay(): Promise<void> {
  const producer = new Worker(new URL(import.meta.url));
  const server = createServer((request, response) => {
    producer.postMessage(Number(new URL(request.url ?? "", "http://localhost").searchParams.get("chunks")));
    response.end("{}");
  });
  new WebSocketServer({ server }).on("connection", (client, { socket }) => {
    const send = (frames: string[]): void => {
      socket.cork();
      for (const frame of frames) client.send(frame);
      socket.uncork();
      if (frames.length === 0) client.close(1000);
    };
    producer.on("message", send);
    client.on("close", () => producer.off("message", send));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  console.log(JSON.stringify({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` }));
}

if (isMainThread) await relay();
else parentPort?.on("message", produce);
