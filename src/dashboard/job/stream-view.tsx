// The card of a job's stream: what its tasks have written, live, without what a reset has made void.
import "../styles/stream.css";
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { useCell } from "../cell.js";
import { plural } from "../format.js";
import { Card } from "../parts/layout.js";
import { CopyButton } from "../parts/marks.js";
import { feed } from "../service/live.js";
import { StreamText } from "./stream-text.js";

const DRAW_MS = 50;
/** A stream may hold a gigabyte, so the page asks before it reads more than this again. */
const READ_LENGTH = 16_000_000;
/** Scrolled to within so many pixels of the end, the view follows new text. */
const NEAR_END = 24;

function useStreamText(id: string): { stream: StreamText; readOn: (() => void) | undefined } {
  const [stream] = useState(() => new StreamText());
  const [limit, setLimit] = useState(READ_LENGTH);
  const [, setDrawn] = useState(0);
  const source = useCell(feed);
  useLayoutEffect(() => {
    let isDrawDue = false;
    const stop = source?.onStream(
      id,
      (entry) => {
        stream.add(entry);
        if (stream.readLength >= limit) stop?.();
        if (isDrawDue) return;
        isDrawDue = true;
        setTimeout(() => {
          isDrawDue = false;
          setDrawn(stream.lastSeq);
        }, DRAW_MS);
      },
      { after: stream.lastSeq },
    );
    return stop;
  }, [source, limit]);
  const isHeld = stream.readLength >= limit && !stream.hasEnded;
  return { stream, readOn: isHeld ? () => setLimit(stream.readLength + READ_LENGTH) : undefined };
}

export function StreamView({ id }: { id: string }): VNode | null {
  const { stream, readOn } = useStreamText(id);
  const box = useRef<HTMLDivElement>(null);
  const isFollowing = useRef(true);
  useLayoutEffect(() => {
    if (box.current && isFollowing.current) box.current.scrollTop = box.current.scrollHeight;
  });
  const onScroll = ({
    currentTarget: { scrollHeight, scrollTop, clientHeight },
  }: {
    currentTarget: HTMLElement;
  }): void => {
    isFollowing.current = scrollHeight - scrollTop - clientHeight < NEAR_END;
  };

  const { blocks, resets, isCut } = stream;
  if (blocks.length === 0 && resets === 0) return null;
  const aside = (
    <span class="stream-notes muted">
      {resets > 0 && <span>{plural(resets, "attempt")} withdrawn</span>}
      {!isCut && (
        <CopyButton what="the stream" text={() => stream.blocks.map(({ text }) => text).join("\n")} />
      )}
    </span>
  );
  return (
    <Card title="Stream" aside={aside}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <div class="stream" ref={box} onScroll={onScroll} tabIndex={0}>
        {isCut && <p class="muted">Only the latest part is shown.</p>}
        {blocks.length === 0 && <p class="muted">No chunks stand.</p>}
        {blocks.map(({ step, name, text }) => (
          <div key={step}>
            <h3 class="muted clip">{name}</h3>
            <p class="stream-text">{text.trimEnd()}</p>
          </div>
        ))}
      </div>
      {readOn && (
        <p class="card-foot">
          <button type="button" onClick={readOn}>
            Read on
          </button>
        </p>
      )}
    </Card>
  );
}
