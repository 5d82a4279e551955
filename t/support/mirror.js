// Releases and mirrors for tests, made in this process.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { moduleText } from './distributions.js';
import { cleanEnv, modmakePath, scratch, writeFiles } from './helpers.js';

export const INDEX = 'modules/02packages.details.txt.gz';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** The bytes of a .tar.gz of `{ path: content }`. The same files give the same bytes. */
export function tarball(files) {
  const blocks = Object.entries(files).flatMap(([path, content]) => {
    const bytes = Buffer.from(content);
    const mode = bytes.toString('latin1', 0, 2) === '#!' ? 0o755 : 0o644;
    const header = new Header({ path, mode, size: bytes.length, type: 'File', mtime: new Date(1e12), uid: 0, gid: 0 });
    header.encode();
    return [header.block, bytes, Buffer.alloc(-bytes.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

const fileOf = (module) => `lib/${module.replaceAll('::', '/')}.pm`;
const perlHash = (table) => `{ ${Object.entries(table).map(([key, value]) => `'${key}' => '${value}'`)} }`;

function packageText(module, version) {
  return version === null ? `package ${module};\n1;\n` : moduleText(module, version);
}

/**
 * A release with META.json, a Makefile.PL and a file for each module.
 *
 * - `name` is `Foo::Bar` or `Foo-Bar`; `version`; `author`, or the whole `pathname`.
 * - `requires`, `configureRequires`, `buildRequires`, `testRequires`: `{ module: range }`.
 * - `dynamicRequires`: as `requires`, but only Makefile.PL knows of them.
 * - `provides`: `{ module: version or null }`, by default the main module. `indexed: false` keeps it out of the index.
 * - `before` is Perl to run before WriteMakefile, and `attributes` is more of its arguments.
 * - `meta` adds to META.json. `files` adds or replaces files, and a null leaves one out.
 *
 * Returns `{ module, distribution, version, name, pathname, provides, indexed, files, bytes, sha256 }`.
 */
export function makeRelease({ name: given, version = '1.00', author = 'AUTHOR', indexed = true, ...spec }) {
  const [module, distribution] = [given.replaceAll('-', '::'), given.replaceAll('::', '-')];
  const { requires = {}, configureRequires = {}, buildRequires = {}, testRequires = {}, dynamicRequires } = spec;
  const { provides = { [module]: version }, before = '', attributes = '' } = spec;
  const phases = { runtime: requires, configure: configureRequires, build: buildRequires, test: testRequires };
  const meta = {
    'meta-spec': { version: 2 },
    name: distribution,
    version,
    abstract: 'an example',
    author: ['A. U. Thor'],
    license: ['perl_5'],
    dynamic_config: dynamicRequires ? 1 : 0,
    generated_by: 'a test',
    release_status: version.includes('_') ? 'testing' : 'stable',
    prereqs: Object.fromEntries(Object.entries(phases).map(([phase, table]) => [phase, { requires: table }])),
    ...spec.meta,
  };
  const everyFile = {
    'META.json': JSON.stringify(meta, null, 2),
    'Makefile.PL': `use ExtUtils::MakeMaker;\n${before}\nWriteMakefile(
  NAME => '${module}', VERSION => '${version}',
  PREREQ_PM => ${perlHash({ ...requires, ...dynamicRequires })},
  CONFIGURE_REQUIRES => ${perlHash(configureRequires)},
  BUILD_REQUIRES => ${perlHash(buildRequires)},
  TEST_REQUIRES => ${perlHash(testRequires)},
  ${attributes}\n);\n`,
    ...Object.fromEntries(Object.entries(provides).map(([each, its]) => [fileOf(each), packageText(each, its)])),
    ...spec.files,
  };
  const files = Object.fromEntries(Object.entries(everyFile).filter(([, content]) => content !== null));
  const name = `${distribution}-${version}`;
  const bytes = tarball(Object.fromEntries(Object.entries(files).map(([path, text]) => [`${name}/${path}`, text])));
  const { pathname = `${author[0]}/${author.slice(0, 2)}/${author}/${name}.tar.gz` } = spec;
  return { module, distribution, version, name, pathname, provides, indexed, files, bytes, sha256: sha256(bytes) };
}

/** The text of an index of `[module, version, pathname]` rows, in the order given. */
export function indexText(rows) {
  const lines = rows.map(([module, version, pathname]) => `${module.padEnd(30)} ${version ?? 'undef'}  ${pathname}\n`);
  return `File:         02packages.details.txt\nLine-Count:   ${rows.length}\n\n${lines.join('')}`;
}

function indexOf(releases, everyVersion) {
  const rows = new Map();
  for (const { provides, pathname } of releases.filter(({ indexed }) => indexed)) {
    for (const [module, version] of Object.entries(provides)) {
      rows.set(everyVersion ? `${module} ${pathname}` : module, [module, version, pathname]);
    }
  }
  const sorted = [...rows.values()].sort(([left], [right]) => (left.toLowerCase() < right.toLowerCase() ? -1 : 1));
  return gzipSync(indexText(sorted));
}

/** The CHECKSUMS file of a folder that holds these releases. */
export function checksumsText(releases) {
  const entries = releases.map(
    ({ pathname, sha256, bytes }) => `  '${basename(pathname)}' => {
    'cpan_path' => '${dirname(pathname)}',
    'sha256' => '${sha256}',
    'size' => ${bytes.length}
  }`,
  );
  return `# CHECKSUMS file written by a test\n$cksum = {\n${entries.join(',\n')}\n};\n`;
}

/**
 * A folder mirror of releases, or of what `makeRelease` takes. The last release to provide a module has its row,
 * unless the index is to list `everyVersion`.
 * `folder` may be an application's vendor/cache. Returns `{ folder, url, releases, add(...more), archive(name) }`,
 * where `archive('Foo-1.00')` is that release's path.
 */
export function makeMirror(t, specs = [], { checksums = false, everyVersion = false, folder = scratch(t) } = {}) {
  const releases = [];
  const pathOf = ({ pathname }) => `authors/id/${pathname}`;
  function add(...more) {
    const added = more.map((spec) => (spec.bytes ? spec : makeRelease(spec)));
    releases.push(...added);
    const files = Object.fromEntries(added.map((release) => [pathOf(release), release.bytes]));
    for (const home of checksums ? added.map((release) => dirname(pathOf(release))) : []) {
      files[`${home}/CHECKSUMS`] = checksumsText(releases.filter((release) => dirname(pathOf(release)) === home));
    }
    writeFiles(folder, { ...files, [INDEX]: indexOf(releases, everyVersion) });
    return added;
  }
  add(...specs);
  const archive = (name) => join(folder, pathOf(releases.findLast((release) => release.name === name)));
  return { folder, url: pathToFileURL(folder).href, releases, add, archive };
}

/** Listens on loopback until the test ends, with TLS if given `{ key, cert }`. Returns `{ url, requests, server }`. */
export async function serve(t, handle, tls) {
  const requests = [];
  const listener = (request, response) => {
    requests.push({ path: request.url, headers: request.headers });
    handle(request, response);
  };
  const server = tls ? createSecureServer(tls, listener) : createServer(listener);
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  t.after(() => server.close().closeAllConnections());
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}/`, requests, server };
}

/** Answers as a web server does for a folder, with ETags. */
export function sendFile(folder, request, response) {
  const path = join(folder, decodeURIComponent(new URL(request.url, 'http://127.0.0.1').pathname));
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return response.writeHead(404).end('not found');
  const bytes = readFileSync(path);
  const etag = `"${sha256(bytes)}"`;
  if (request.headers['if-none-match'] === etag) return response.writeHead(304, { etag }).end();
  return response.writeHead(200, { etag, 'content-length': bytes.length }).end(bytes);
}

/**
 * Serves a mirror on loopback. `intercept(request, response)` returns something true where it has answered.
 * `modmake` from helpers.js would block this server: use `modmakeAsync`.
 */
export function serveMirror(t, { folder }, { intercept, tls } = {}) {
  return serve(t, (request, response) => intercept?.(request, response) || sendFile(folder, request, response), tls);
}

/** A MetaDB with the history of all that the mirror has had, indexed or not. */
export function serveHistory(t, { releases }) {
  return serve(t, ({ url }, response) => {
    const module = decodeURIComponent(url).replace('/v1.0/history/', '');
    const rows = releases
      .filter(({ provides }) => module in provides)
      .map(({ provides, pathname }) => `${module}  ${provides[module] ?? 'undef'}  ${pathname}\n`);
    response.writeHead(rows.length > 0 ? 200 : 404).end(rows.join('') || 'Not found');
  });
}

/** As `run` in helpers.js, but this process's servers go on answering. */
export function runAsync([program, ...args], { env, ...options } = {}) {
  const child = spawn(program, args, { env: { ...cleanEnv, ...env }, stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const text = { stdout: '', stderr: '' };
  for (const stream of Object.keys(text)) {
    child[stream].setEncoding('utf8').on('data', (chunk) => {
      text[stream] += chunk;
    });
  }
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) => resolve({ status, signal, ...text, output: text.stdout + text.stderr }));
  });
}

export function modmakeAsync(args, options) {
  return runAsync([modmakePath, ...args], options);
}
