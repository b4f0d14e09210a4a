// Shows errors, and the loading and failed states of a query.
import type { VNode } from "preact";
import { RequestError } from "../../client/index.js";
import { connection } from "../service/live.js";
import type { Query } from "../service/use-query.js";
import { Empty } from "./layout.js";
import { Marked } from "./marked.js";

export function Problem({ error }: { error: unknown }): VNode | null {
  if (error === undefined) return null;
  return (
    <p class="problem" role="alert">
      <Marked text={error instanceof Error ? error.message : String(error)} />
    </p>
  );
}

interface LoadedProps<Data> {
  query: Query<Data>;
  children: (data: Data) => VNode | null;
}

/** Shows a query's data once it has loaded. While the service is unreachable the last data stays, under the banner. */
export function Loaded<Data>({ query: { data, error }, children }: LoadedProps<Data>): VNode | null {
  const isRefused = error instanceof RequestError && error.status >= 400 && error.status < 500;
  if (data !== undefined && !isRefused) return children(data);
  if (isRefused && error.status === 404) {
    return (
      <div class="card">
        <Empty title="Not found">
          <span>
            <Marked text={error.message} />
          </span>
        </Empty>
      </div>
    );
  }
  if (isRefused || (error !== undefined && connection.value !== "lost")) return <Problem error={error} />;
  return <p class="loading">Loading…</p>;
}
