// Copies what /docs needs of Swagger UI, with its licence, so that the package need not depend on all of it.
// Its version is pinned: from 5.18 on, installing it reports to a third party.
import { cpSync } from "node:fs";

for (const name of ["swagger-ui-bundle.js", "swagger-ui.css", "LICENSE", "NOTICE"]) {
  const target = new URL(`../dist/src/swagger-ui/${name}`, import.meta.url);
  cpSync(new URL(import.meta.resolve(`swagger-ui-dist/${name}`)), target);
}
