// Bundles the command, the worker threads and the library into dist/.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build, transform } from 'esbuild';
import { rollup } from 'rollup';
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
 * Node can save bytecode only for scripts, and esbuild can split only ES modules. Rollup converts those to CommonJS with
 * plain exports. esbuild's own conversion has a getter for each name, which makes a small install 5% to 8% slower.
 */
async function toCommonJs(modules) {
  const texts = new Map(modules.map(({ path, text }) => [basename(path), text]));
  const fromMemory = {
    resolveId: (id) => (texts.has(basename(id)) ? basename(id) : false),
    load: (id) => texts.get(id),
  };
  const bundle = await rollup({ input: 'main.js', treeshake: false, plugins: [fromMemory], logLevel: 'silent' });
  const { output } = await bundle.generate({
    format: 'cjs',
    entryFileNames: 'main.cjs',
    chunkFileNames: '[name].cjs',
    exports: 'named',
    generatedCode: 'es2015',
    dynamicImportInCjs: false,
    externalLiveBindings: false,
    hoistTransitiveImports: false,
  });
  return output;
}

/** Splits the command into chunks wherever the source has `import()`, so that a run loads only what it uses. */
async function bundleCommand() {
  const split = { entryPoints: ['src/cli/main.ts'], outdir: 'dist/cli', format: 'esm', splitting: true, write: false };
  const chunks = await toCommonJs((await build({ ...standalone, ...split })).outputFiles);
  const options = { ...asCommonJs, platform: shared.platform, target: shared.target };
  const minified = await Promise.all(chunks.map(({ code }) => transform(code, options)));
  rmSync('dist/cli', { recursive: true, force: true });
  mkdirSync('dist/cli', { recursive: true });
  for (const [index, { fileName }] of chunks.entries()) {
    const path = resolve('dist/cli', fileName);
    writeFileSync(path, minified[index].code);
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
