// Builds the package into dist/, and the example page into example/dist/.

import { execFileSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

import { buildSync } from "esbuild";
import { minify } from "terser";

process.chdir(fileURLToPath(new URL(".", import.meta.url)));
rmSync("dist", { recursive: true, force: true });
rmSync("example/dist", { recursive: true, force: true });

execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });

// One module that needs no bundler. It holds the dependencies, so their licences go beside it.
const bundled = {
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  external: ["./domains.js", "./seals.js"],
};
const banner = { js: "/*! Blindsum. See LICENSES.txt. */" };
const licensed = { ...bundled, banner, legalComments: "none" };
const licences = {
  blindsum: "LICENSE-MIT",
  "@noble/ciphers": "node_modules/@noble/ciphers/LICENSE",
  "@noble/curves": "node_modules/@noble/curves/LICENSE",
  "@noble/hashes": "node_modules/@noble/hashes/LICENSE",
  tr46: "node_modules/tr46/LICENSE.md",
  punycode: "node_modules/punycode/LICENSE-MIT.txt",
};
const notice = ([name, file]) => `${name}\n\n${readFileSync(file, "utf8")}`;
const { outputFiles } = buildSync({ ...licensed, entryPoints: ["src/index.ts"], write: false });
// Terser's choice of names compresses better than esbuild's.
const { code } = await minify(outputFiles[0].text, { module: true, compress: { passes: 2 } });
writeFileSync("dist/blindsum.min.js", code);
writeFileSync("dist/LICENSES.txt", Object.entries(licences).map(notice).join("\n\n"));

// The package carries tr46 in this file, and does not depend on it: tr46 declares that it needs
// Node 22, so some installers would refuse the whole package on Node 20.
buildSync({ ...licensed, entryPoints: ["src/domains.ts"], outfile: "dist/domains.js" });
for (const module of ["domain", "uts46"]) rmSync(`dist/rules/${module}.js`);

// This file has its own copy of the curve. If it shared the main file's module, a user's bundler
// would put all that either needs of that module into the part that everyone loads.
buildSync({ ...licensed, entryPoints: ["src/seals.ts"], outfile: "dist/seals.js" });
for (const file of readdirSync("dist/seal")) {
  if (file.endsWith(".js")) rmSync(`dist/seal/${file}`);
}

buildSync({ ...licensed, entryPoints: ["example/page.ts"], outfile: "example/dist/page.js" });
for (const file of ["domains.js", "seals.js", "LICENSES.txt"]) {
  copyFileSync(`dist/${file}`, `example/dist/${file}`);
}
for (const file of ["index.html", "style.css", "icon.svg", "settings.json"]) {
  copyFileSync(`example/${file}`, `example/dist/${file}`);
}
