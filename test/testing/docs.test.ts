import { testExamplesOf } from "../support/doc-examples.js";

testExamplesOf("docs/testing.md");
testExamplesOf("docs/deploys.md");
