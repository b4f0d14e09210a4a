// The overview's table of a cluster's nodes.
import type { VNode } from "preact";
import type { NodeStats } from "../../model/stats.js";
import { formatCount } from "../format.js";
import { Card } from "../parts/layout.js";
import { Time } from "../parts/marks.js";
import { type Column, Table } from "../parts/table.js";

/** A node's job types with their versions, which are what differs between nodes during a deploy. */
const describeTypes = ({ types }: NodeStats): string =>
  types.map(({ name, versions }) => `${name} v${versions.join(", v")}`).join(" · ") || "none";

const COLUMNS: Column<NodeStats>[] = [
  {
    title: "Node",
    cell: ({ host, pid }) => (
      <>
        {host} <span class="muted">pid {pid}</span>
      </>
    ),
  },
  { title: "Status", cell: ({ status }) => status },
  {
    title: "Has code for",
    class: "grow extra",
    cell: (node) => <span title={describeTypes(node)}>{describeTypes(node)}</span>,
  },
  { title: "Concurrency", class: "number extra", cell: ({ concurrency }) => formatCount(concurrency) },
  { title: "Joined", class: "number", cell: ({ joinedAt }) => <Time instant={joinedAt} /> },
];

export function ClusterNodes({ nodes }: { nodes: NodeStats[] }): VNode {
  return (
    <Card title="Nodes of the cluster">
      <Table columns={COLUMNS} rows={nodes} keyOf={({ id }) => id} />
    </Card>
  );
}
