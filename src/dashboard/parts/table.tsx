import type { ComponentChildren, VNode } from "preact";

export interface Column<Row> {
  title: string;
  /** Shown in place of the title. */
  head?: ComponentChildren;
  cell: (row: Row) => ComponentChildren;
  /** `number` aligns right, `grow` takes the spare width and clips, and `extra` is left out on a phone. */
  class?: string;
}

interface TableProps<Row> {
  columns: Column<Row>[];
  rows: Row[];
  keyOf: (row: Row) => string | number;
  class?: string;
}

/** A table that is built from column definitions, with one row for each item. */
export function Table<Row>({ columns, rows, keyOf, class: className }: TableProps<Row>): VNode {
  return (
    <div class="table-frame">
      <table class={className}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} scope="col" class={column.class}>
                {column.head ?? column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map((column) => (
                <td key={column.title} class={column.class}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
