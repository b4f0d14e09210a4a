import type { VNode } from "preact";
import { formatInstant, plural } from "../format.js";

const [BAR, GAP, HEIGHT] = [5, 1, 26];

/** A small bar chart of counts in equal parts of the time between two instants. */
export function Trend({ counts, from, to }: { counts: number[]; from: string; to: string }): VNode {
  const peak = Math.max(...counts, 1);
  const partMs = (Date.parse(to) - Date.parse(from)) / counts.length;
  return (
    <svg
      class="trend"
      width={counts.length * (BAR + GAP)}
      height={HEIGHT}
      role="img"
      aria-label="Failures over time"
    >
      {counts.map((count, index) => {
        const height = count === 0 ? 1 : Math.max((count / peak) * HEIGHT, 3);
        return (
          <rect
            key={index}
            class={count === 0 ? "none" : undefined}
            x={index * (BAR + GAP)}
            y={HEIGHT - height}
            width={BAR}
            height={height}
          >
            <title>{`${plural(count, "failure")} from ${formatInstant(Date.parse(from) + index * partMs)}`}</title>
          </rect>
        );
      })}
    </svg>
  );
}
