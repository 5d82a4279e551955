// Bundles the command, the worker threads and the library into dist/.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build, transform } from 'esbuild';
import { compile, formatVolume } from '../bin/load-bundle.js';
import complaintAboutNode from './check-node.cjs';
import { volumesOf } from './volumes.js';

if (complaintAboutNode()) {
  console.error(`error: ${complaintAboutNode()}`);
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

/** esbuild leaves the letters of regular expressions as they are. */
function asAscii(code) {
  return code.replace(/[^\n -~]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function bytecodeOf(source, filename) {
  // V8 compiles a function at its first call unless told otherwise, and accepts bytecode only under the usual flags.
  setFlagsFromString('--no-lazy');
  const script = compile(source, filename);
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/** commander loads child_process for a kind of subcommand that modmake does not have. */
const withoutCommandersProcesses = {
  name: 'without-commanders-processes',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      importer.includes('/commander/') ? { path: 'unused', namespace: 'empty' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports = {};' }));
  },
};

/** undici's HTTP/2 and its request bodies are most of its size, and modmake only sends GET over HTTP/1.1. */
const withoutUndicisExtras = {
  name: 'without-undicis-extras',
  setup({ onResolve }) {
    onResolve({ filter: /\/(client-h2|web\/fetch\/body)\.js$/ }, ({ importer }) =>
      importer.includes('/undici/') ? { path: 'unused-by-undici', namespace: 'empty' } : undefined,
    );
  },
};

/**
 * esbuild's CommonJS keeps bindings live, through a getter for each name, and a run would pay for thousands.
 * Pieces import in no circle and change no export, so plain assignments do. This reads only esbuild's own output.
 */
function withPlainBindings(piece) {
  const exported = (names) => names.replace(/([\w$]+) as ([\w$]+)/g, '$2: $1');
  const code = piece
    .replace(
      /^import \{([^}]*)\} from ("[^"]+");$/gm,
      (_, names, from) => `const {${names.replaceAll(' as ', ': ')}} = require(${from});`,
    )
    .replace(/^import (?:\* as )?([\w$]+) from ("(?:node:)?[\w/]+");$/gm, 'const $1 = require($2);')
    .replace(
      /^import ([\w$]+), \{([^}]*)\} from ("(?:node:)?[\w/]+");$/gm,
      (_, whole, names, from) => `const ${whole} = require(${from}), {${names.replaceAll(' as ', ': ')}} = ${whole};`,
    )
    .replace(/^export default /m, 'module.exports.default = ')
    .replace(/^import ("[^"]+");$/gm, 'require($1);')
    .replace(/\bimport\(("\.\/[^"]+")\)/g, 'Promise.resolve().then(() => require($1))')
    .replace(/^export \{([^}]*)\};$/m, (_, names) => `module.exports = {${exported(names)}};`);
  const unread = /^(?:import .* from "|export [{*]).*/m.exec(code)?.[0];
  if (unread) throw new Error(`cannot bundle the line: ${unread}`);
  return `'use strict';${code}`;
}

/** In pieces that divide where the source has `import()`, because a run pays for every byte that it loads. */
async function bundleCommand() {
  const { outputFiles, metafile } = await build({
    ...standalone,
    entryPoints: ['src/cli/main.ts'],
    outdir: 'dist/cli',
    outExtension: { '.js': '.piece' },
    format: 'esm',
    splitting: true,
    plugins: [withoutCommandersProcesses, withoutUndicisExtras],
    write: false,
    metafile: true,
  });
  const texts = new Map(outputFiles.map(({ path, text }) => [basename(path), text]));
  const volumes = volumesOf(metafile.outputs, 'dist/cli/main.piece').map((paths) =>
    paths.map((path) => basename(path)),
  );
  const places = new Map(volumes.flatMap((names, volume) => names.map((name, index) => [name, [volume, index]])));
  async function asFunction(name) {
    const code = withPlainBindings(texts.get(name)).replace(
      /\brequire\("\.\/([^"]+\.piece)"\)/g,
      (_, other) => `loadPiece(${places.get(other)})`,
    );
    const { code: body } = await transform(code, { ...asCommonJs, target: shared.target });
    return `function (module, exports, require, loadPiece, __filename, __dirname) {${asAscii(body)}\n}`;
  }
  const sources = await Promise.all(volumes.map(async (names) => `[${await Promise.all(names.map(asFunction))}]`));
  rmSync('dist/cli', { recursive: true, force: true });
  mkdirSync('dist/cli', { recursive: true });
  for (const [volume, source] of sources.entries()) {
    const path = resolve(`dist/cli/${volume}.volume`);
    writeFileSync(path, formatVolume(source, bytecodeOf(source, path)));
  }
}

function bundleWorker(path) {
  const outfile = `dist/workers/${basename(path, '.worker.ts')}.cjs`;
  return build({ ...standalone, ...asCommonJs, entryPoints: [join('src', path)], outfile });
}

const workers = readdirSync('src', { recursive: true }).filter((path) => path.endsWith('.worker.ts'));

const LIBRARY_CHECK = `import complaintAboutNode from '../check-node.cjs';
if (complaintAboutNode()) throw new Error(complaintAboutNode());`;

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
