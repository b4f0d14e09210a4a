// The root component: shows the sign-in form, or the top bar and the page for the current address.
import type { VNode } from "preact";
import { useErrorBoundary, useLayoutEffect, useRef } from "preact/hooks";
import { address, links, type PageAddress } from "./address.js";
import { useCell } from "./cell.js";
import { FailuresPage } from "./failures/failures-page.js";
import { SignIn } from "./frame/sign-in.js";
import { TopBar } from "./frame/top-bar.js";
import { JobPage } from "./job/job-page.js";
import { JobsPage } from "./jobs/jobs-page.js";
import { OverviewPage } from "./overview/overview-page.js";
import { Empty, Page } from "./parts/layout.js";
import { Problem } from "./parts/problem.js";
import { NewSchedulePage, SchedulePage } from "./schedules/schedule-page.js";
import { SchedulesPage } from "./schedules/schedules-page.js";
import { connection } from "./service/live.js";
import { NewProgramPage } from "./types/program-editor.js";
import { TypePage } from "./types/type-page.js";
import { TypesPage } from "./types/types-page.js";
import { LimitsPage } from "./workers/limits-page.js";
import { QueuesPage } from "./workers/queues-page.js";

function View({ section, name, query }: PageAddress): VNode {
  const [error] = useErrorBoundary(reportError);
  if (error)
    return (
      <Page title="This page could not be drawn">
        <Problem error={error} />
      </Page>
    );
  switch (section) {
    case "":
      return <OverviewPage query={query} />;
    case "failures":
      return <FailuresPage query={query} />;
    case "jobs":
      return name ? <JobPage id={name.toLowerCase()} tab={query.tab} /> : <JobsPage query={query} />;
    case "types":
      return name ? <TypePage name={name} like={query.like} /> : <TypesPage />;
    case "new-program":
      return <NewProgramPage />;
    case "schedules":
      return name ? <SchedulePage name={name} /> : <SchedulesPage />;
    case "new-schedule":
      return <NewSchedulePage type={query.type} />;
    case "queues":
      return <QueuesPage />;
    case "limits":
      return <LimitsPage />;
    default:
      return (
        <Page title="Not found">
          <Empty title="Nothing has this address">
            <a href={links.overview}>Go to the overview</a>
          </Empty>
        </Page>
      );
  }
}

export function App(): VNode {
  const here = useCell(address);
  const status = useCell(connection);
  const main = useRef<HTMLElement>(null);
  const pageKey = `${here.section}/${here.name}`;

  // As after a real navigation, keyboard focus starts at the top of the new page.
  useLayoutEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [pageKey, here.query.cursor]);

  if (status === "locked") return <SignIn />;
  return (
    <>
      <TopBar section={here.section} />
      <div role="status" class="banner-slot">
        {status === "lost" && (
          <p class="banner">
            <strong>Disconnected.</strong> What you see may be out of date. Trying again…
          </p>
        )}
      </div>
      <main ref={main} tabIndex={-1}>
        <View key={pageKey} {...here} />
      </main>
    </>
  );
}
