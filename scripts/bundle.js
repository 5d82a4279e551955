// Bundles the command, the worker threads and the library into dist/.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build, transform } from 'esbuild';
import { compile, thisNode } from '../bin/load-chunk.js';
import nodeVersionError from './check-node.cjs';

if (nodeVersionError()) {
  console.error(`error: ${nodeVersionError()}`);
  process.exit(1);
}

const shared = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };

const standalone = {
  ...shared,
  external: ['@6over3/zeroperl-ts'],
  define: { 'import.meta.filename': '__filename', 'import.meta.dirname': '__dirname' },
  legalComments: 'none',
};

/** CommonJS starts faster than ES modules do. */
const asCommonJs = { format: 'cjs', supported: { 'dynamic-import': false }, minify: true, lineLimit: 200 };

function bytecodeOf(path) {
  // V8 compiles a function at its first call unless told otherwise, and accepts bytecode only under the usual flags.
  setFlagsFromString('--no-lazy');
  const script = compile(path);
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/**
 * Splits the command into chunks wherever the source has `import()`, so that a run loads only what it uses.
 * esbuild can split only ES modules, and Node can save bytecode only for scripts, so each chunk is then converted.
 */
async function bundleCommand() {
  const { outputFiles } = await build({
    ...standalone,
    entryPoints: ['src/cli/main.ts'],
    outdir: 'dist/cli',
    outExtension: { '.js': '.cjs' },
    format: 'esm',
    splitting: true,
    write: false,
  });
  const options = { ...asCommonJs, platform: shared.platform, target: shared.target };
  const chunks = await Promise.all(outputFiles.map(async ({ path, text }) => [path, await transform(text, options)]));
  rmSync('dist/cli', { recursive: true, force: true });
  mkdirSync('dist/cli', { recursive: true });
  for (const [path, { code }] of chunks) {
    writeFileSync(path, `'use strict';${code}`);
    writeFileSync(`${path}.bytecode`, bytecodeOf(path));
  }
  writeFileSync('dist/cli/node.json', thisNode);
}

function bundleWorker(path) {
  const outfile = `dist/workers/${basename(path, '.worker.ts')}.cjs`;
  return build({ ...standalone, ...asCommonJs, entryPoints: [join('src', path)], outfile });
}

const workers = readdirSync('src', { recursive: true }).filter((path) => path.endsWith('.worker.ts'));

const LIBRARY_CHECK = `import nodeVersionError from '../check-node.cjs';
if (nodeVersionError()) throw new Error(nodeVersionError());`;

await Promise.all([
  bundleCommand(),
  build({
    ...shared,
    ...asCommonJs,
    target: 'node8',
    entryPoints: ['scripts/check-node.cjs'],
    outfile: 'dist/check-node.cjs',
  }),
  ...workers.map(bundleWorker),
  build({
    ...shared,
    format: 'esm',
    packages: 'external',
    entryPoints: ['src/index.ts'],
    outfile: 'dist/lib/index.js',
    banner: { js: LIBRARY_CHECK },
  }),
]);
