// The dashboard's access to the HTTP API.
import { Client, type Job, type Submission } from "../../client/index.js";
import { token } from "./token.js";

/** A client with the current token. It does not retry: a user is waiting, and queries are repeated anyway. */
export function api(): Client {
  return new Client({ url: new URL(".", location.href), token: token.value, retries: 0 });
}

export function submit({ type, input, ...fields }: Submission): Promise<Job> {
  return api().submit(type, input, fields);
}
