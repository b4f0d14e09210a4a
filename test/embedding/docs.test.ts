import { testExamplesOf } from "../support/doc-examples.js";

testExamplesOf("docs/embedding.md");
