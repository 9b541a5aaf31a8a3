// Builds the package whenever npm installs or packs its folder.
//
// npm installs nothing in a folder that it links into another project. So in a fresh checkout, the
// tools of the build and the package's own dependencies are installed first.

import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL(".", import.meta.url)));

const { dependencies, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const needed = Object.keys({ ...dependencies, ...devDependencies });
if (!needed.every((name) => existsSync(`node_modules/${name}`))) {
  // The settings of the npm that runs this script are inherited, and are meant for another project.
  const here = "--prefix . --global=false --include=dev --include=optional --package-lock";
  // The output goes to stderr, since that of `npm pack` is the archive's name.
  execSync(`npm ci ${here} --ignore-scripts --no-audit --no-fund`, { stdio: ["ignore", 2, 2] });
}
await import("./build.js");
