import type { Server, Socket } from "node:net";

/** How long a connection that comes during the close has to send something. */
const LATE_CONNECTION_MS = 1000;

function closeIfUnused(socket: Socket): void {
  if (socket.bytesRead === 0) socket.destroy();
}

/**
 * Tracks a server's connections, and gives a function that closes those that have sent nothing, from then on.
 *
 * Node's `fetch` opens such a connection whenever a response is abandoned, as an event stream often is. The server does
 * not count it as idle, so its `close` would wait for as long as the client kept it.
 */
export function trackUnusedConnections(server: Server): () => void {
  const sockets = new Set<Socket>();
  let isClosing = false;
  const track = (socket: Socket): void => {
    if (isClosing) setTimeout(closeIfUnused, LATE_CONNECTION_MS, socket).unref();
    else sockets.add(socket.once("close", () => sockets.delete(socket)));
  };
  server.on("connection", track).on("secureConnection", track);
  return () => {
    isClosing = true;
    for (const socket of sockets) closeIfUnused(socket);
  };
}
