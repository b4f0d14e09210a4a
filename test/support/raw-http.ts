import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";

/** Sends the headers that `fetch` would drop or add to, such as `Host`, `Upgrade` or an empty content type. */
export async function rawRequest(server, method: string, path: string, headers = {}, body?) {
  const { hostname, port } = new URL(server.url);
  const sent = request({ hostname, port, method, path, headers, agent: false }).end(body);
  const [response] = await once(sent, "response");
  const answer = await text(response);
  const isJson = response.headers["content-type"]?.includes("json");
  return {
    status: response.statusCode,
    headers: response.headers,
    body: isJson ? JSON.parse(answer) : answer,
  };
}
