import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";

const ROW_PX = 28;
const SHOWN_ROWS = 16;
const SPARE_ROWS = 8;

const KEY_STEPS: Record<string, number> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: SHOWN_ROWS,
  PageUp: -SHOWN_ROWS,
  End: Infinity,
  Home: -Infinity,
};

interface LongListProps<Item> {
  label: string;
  items: readonly Item[];
  selected: Item | undefined;
  /** Whether items are still being added. A list that is scrolled to its end then stays there. */
  isGrowing: boolean;
  onSelect: (item: Item | undefined) => void;
  children: (item: Item) => ComponentChildren;
}

/** A virtualised list with one selectable item. It renders only the rows in view, so its length costs nothing. */
export function LongList<Item>({
  label,
  items,
  selected,
  isGrowing,
  onSelect,
  children,
}: LongListProps<Item>): VNode {
  const id = useId();
  const frame = useRef<HTMLDivElement>(null);
  const drawnLength = useRef(0);
  const [scrollTop, setScrollTop] = useState(0);

  function scrollTo(top: number): void {
    if (!frame.current) return;
    frame.current.scrollTop = top;
    setScrollTop(frame.current.scrollTop);
  }

  useLayoutEffect(() => {
    const wasAtEnd = (frame.current?.scrollTop ?? 0) / ROW_PX + SHOWN_ROWS >= drawnLength.current - 0.5;
    drawnLength.current = items.length;
    if (isGrowing && wasAtEnd && selected === undefined) scrollTo(items.length * ROW_PX);
  }, [items.length]);

  function moveSelection(event: KeyboardEvent): void {
    if (event.key === "Escape") onSelect(undefined);
    const step = KEY_STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const from = selected === undefined ? Math.ceil(scrollTop / ROW_PX) - 1 : items.indexOf(selected);
    const index = Math.min(Math.max(from + step, 0), items.length - 1);
    onSelect(items[index]);
    scrollTo(Math.min(Math.max(scrollTop, (index + 1 - SHOWN_ROWS) * ROW_PX), index * ROW_PX));
  }

  const first = Math.max(Math.min(Math.floor(scrollTop / ROW_PX), items.length - SHOWN_ROWS) - SPARE_ROWS, 0);
  const drawn = items.slice(first, first + SHOWN_ROWS + 2 * SPARE_ROWS);
  return (
    <div
      ref={frame}
      class="long-list"
      role="listbox"
      tabIndex={0}
      aria-label={label}
      aria-activedescendant={selected !== undefined && drawn.includes(selected) ? id : undefined}
      style={{ maxHeight: `${SHOWN_ROWS * ROW_PX}px` }}
      onScroll={(event) => setScrollTop(event.currentTarget.scrollTop)}
      onKeyDown={moveSelection}
    >
      <div style={{ height: `${items.length * ROW_PX}px`, paddingTop: `${first * ROW_PX}px` }}>
        {drawn.map((item, index) => (
          // biome-ignore lint/a11y: the list has the focus and takes the keys, through aria-activedescendant
          <div
            key={first + index}
            id={item === selected ? id : undefined}
            role="option"
            aria-selected={item === selected}
            aria-posinset={first + index + 1}
            aria-setsize={items.length}
            style={{ height: `${ROW_PX}px` }}
            onClick={() => onSelect(item === selected ? undefined : item)}
          >
            {children(item)}
          </div>
        ))}
      </div>
    </div>
  );
}
