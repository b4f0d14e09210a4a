// The top bar: navigation, the job search, the connection's status, the theme button and sign-out.
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { go, links } from "../address.js";
import { useCell } from "../cell.js";
import { type ConnectionStatus, connect, connection } from "../service/live.js";
import { forgetToken, token } from "../service/token.js";
import { ThemeButton } from "./theme.js";

const SECTIONS = [
  { label: "Overview", href: links.overview, sections: [""] },
  { label: "Jobs", href: links.jobs(), sections: ["jobs"] },
  { label: "Failures", href: links.failures(), sections: ["failures"] },
  { label: "Types", href: links.types, sections: ["types", "new-program"] },
  { label: "Schedules", href: links.schedules, sections: ["schedules", "new-schedule"] },
  { label: "Queues", href: links.queues, sections: ["queues"] },
  { label: "Limits", href: links.limits, sections: ["limits"] },
];

const CONNECTION_LABELS: Record<ConnectionStatus, string> = {
  connecting: "Connecting",
  live: "Live",
  lost: "Offline",
  locked: "Signed out",
};

const ID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/i;

function Finder(): VNode {
  const input = useRef<HTMLInputElement>(null);

  useEffect(() => {
    function focusOnSlash(event: KeyboardEvent): void {
      const isTyping = event.target instanceof Element && event.target.matches("input, textarea, select");
      if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      input.current?.focus();
    }
    addEventListener("keydown", focusOnSlash);
    return () => removeEventListener("keydown", focusOnSlash);
  }, []);

  function find(event: Event): void {
    event.preventDefault();
    const text = input.current?.value.trim();
    if (!input.current || !text) return;
    const id = ID.exec(text)?.[0];
    go(id ? links.job(id) : links.jobs({ key: text }));
    input.current.value = "";
  }

  return (
    <form class="finder" onSubmit={find}>
      <input
        ref={input}
        type="search"
        aria-label="Find a job by id or key"
        placeholder="Job id or key"
        aria-keyshortcuts="/"
      />
    </form>
  );
}

function signOut(): void {
  forgetToken();
  void connect();
}

export function TopBar({ section }: { section: string }): VNode {
  const status = useCell(connection);
  const hasToken = useCell(token) !== undefined;
  return (
    <header class="top-bar">
      <a class="brand" href={links.overview}>
        <img src="dashboard/icon.svg" alt="" width={22} height={22} />
        Stepwell
      </a>
      <nav aria-label="Sections">
        {SECTIONS.map(({ label, href, sections }) => (
          <a key={label} href={href} aria-current={sections.includes(section) ? "page" : undefined}>
            {label}
          </a>
        ))}
        <a href="docs">API</a>
      </nav>
      <Finder />
      <span class={`connection ${status}`}>{CONNECTION_LABELS[status]}</span>
      <ThemeButton />
      {hasToken && (
        <button type="button" class="quiet" onClick={signOut}>
          Sign out
        </button>
      )}
    </header>
  );
}
