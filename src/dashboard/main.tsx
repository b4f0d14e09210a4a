// The dashboard's entry point: loads the styles, connects to the service and renders the app.
import "uplot/dist/uPlot.min.css";
import "./styles/theme.css";
import "./styles/frame.css";
import "./styles/layout.css";
import "./styles/controls.css";
import "./styles/marks.css";
import "./styles/tables.css";
import "./styles/overview.css";
import "./styles/job.css";
import "./styles/finding.css";
import { render } from "preact";
import { App } from "./app.js";
import { connect } from "./service/live.js";

void connect();
render(<App />, document.body);
