import { readdirSync, readFileSync } from "node:fs";

const folder = new URL("../scripts/", import.meta.url);

/** Thirty short scripts, written before the compiler was. The first line of each gives its input. */
export const SCRIPTS = readdirSync(folder).map((file) => {
  const source = readFileSync(new URL(file, folder), "utf8");
  return { name: file.replace(".txt", ""), source, input: JSON.parse(/^\/\/ input: (.*)/.exec(source)[1]) };
});

function answer(url) {
  const { pathname, searchParams } = new URL(url);
  const page = Number(searchParams.get("page"));
  const items = [1, 2].map((n) => ({ id: page * 10 + n, active: n === 1 }));
  return { status: pathname === "/down" ? 503 : 200, body: { path: pathname, items, hasMore: page < 3 } };
}

/** What the scripts call. Nothing here touches the network. */
export const SERVICES = { http: { get: answer, post: answer }, pager: { send: () => null } };

/** The body of the signal "decision", which two of them wait for. */
export const DECISION = { page: true, note: "not JSON" };
