import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/** Stands between a client and the test's server, and loses what it is told to. */
export async function faultyProxy(target: () => string) {
  const sockets = new Set<import("node:net").Socket>();
  const proxy = {
    url: "",
    /** How many of the next answers never arrive, although their requests did. */
    answersToLose: 0,
    /** Each connection is cut after this many bytes of answers. */
    bytesAllowed: Infinity,
    connections: 0,
    hasAnswered: false,
    /** The connections that are open now stay so, and carry nothing more. */
    silence: () => {
      for (const socket of sockets) socket.unpipe().pause();
    },
    cut: () => {
      for (const socket of sockets) socket.destroy();
    },
  };
  const listener = createServer((near) => {
    proxy.connections++;
    const far = connect(Number(new URL(target()).port), "127.0.0.1");
    let left = proxy.bytesAllowed;
    near.pipe(far);
    far.on("data", (bytes) => {
      if (proxy.answersToLose-- > 0) return near.destroy();
      if (left > 0) near.write(bytes.subarray(0, left));
      proxy.hasAnswered = true;
      left -= bytes.length;
      if (left <= 0) near.end();
    });
    for (const [one, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(one);
      one.on("error", () => {}).on("close", () => other.end());
    }
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  proxy.url = `http://127.0.0.1:${listener.address().port}`;
  onTestFinished(() => {
    proxy.cut();
    listener.close();
  });
  return proxy;
}
