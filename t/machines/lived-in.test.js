// The main jobs, on machines as people have them. Unlike other tests, these strip nothing from the environment.
import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsModuleBuild, needsTiny } from '../support/build-pl.js';
import { XS } from '../support/distributions.js';
import { modmakePath, needs, scratch, succeed, writeFiles } from '../support/helpers.js';
import { AS_UNKNOWN_USER, afterSetup, PROBE, temporaryFoldersMounted, xsRelease } from '../support/machines.js';
import { makeMirror } from '../support/mirror.js';
import { needsIsolation } from '../support/trees.js';

const needed = [
  needsIsolation(),
  needsModuleBuild,
  needsTiny,
  needs('ccache', ['ccache', '-V']),
  needs('liblocal-lib-perl', ['perl', '-Mlocal::lib ()', '-e1']),
  needs('locales-all', ['sh', '-c', 'locale -a | grep -q de_DE.utf8']),
];
const needsMachines = { skip: needed.find(({ skip }) => skip)?.skip };

/** Each gives the words that start a command there, and what its environment adds. */
const MACHINES = {
  "a developer's machine": (top) => ({
    start: afterSetup('eval "$(SHELL=/bin/sh perl -Mlocal::lib 2> /dev/null)"'),
    env: {
      HOME: top,
      CCACHE_DIR: join(top, '.ccache'),
      PATH: `/usr/lib/ccache:${process.env.PATH}`,
      LC_ALL: 'de_DE.UTF-8',
      http_proxy: 'http://127.0.0.1:9/',
      https_proxy: 'http://127.0.0.1:9/',
    },
  }),
  'a container': () => ({
    start: [...AS_UNKNOWN_USER, 'sh', '-ec', 'ulimit -n 128; exec "$@"', 'sh'],
    env: { HOME: undefined, USER: undefined, XDG_CACHE_HOME: undefined, MODMAKE_CACHE: undefined },
  }),
  'a hardened host': (top) => ({
    start: afterSetup(`${temporaryFoldersMounted('noexec', [top])}\numask 077`),
    env: { HOME: '/nonexistent' },
  }),
};

const RELEASES = [
  xsRelease('Direct', 'direct', { before: PROBE, attributes: 'DEFINE => "-DRUNS=$runs"', expression: '41 + RUNS' }),
  xsRelease('Made', 'make', { configureRequires: { Direct: 0 }, before: 'require Direct;' }),
  xsRelease('Built', 'Module::Build'),
  xsRelease('Tiny', 'Module::Build::Tiny'),
  { name: 'Pure', requires: { Plain: 0 } },
  { name: 'Plain' },
];

function on(t, machine) {
  const top = scratch(t);
  const { start, env } = machine(top);
  const own = { MODMAKE_MIRROR: makeMirror(t, RELEASES).folder, MODMAKE_CACHE: join(top, 'cache') };
  const run = (argv, cwd = top) => succeed([...start, ...argv], { cwd, env: { ...process.env, ...own, ...env } });
  const answerOf = (module, base) =>
    run(['perl', `-I${base}/lib/perl5`, `-M${module}`, '-e', `print ${module}::answer()`]).stdout;
  return { top, run, answerOf };
}

for (const [name, machine] of Object.entries(MACHINES)) {
  test(`on ${name}, XS releases install by name under each builder`, needsMachines, (t) => {
    const { top, run, answerOf } = on(t, machine);
    const modules = ['Direct', 'Made', 'Built', 'Tiny'];
    run([modmakePath, 'install', ...modules, '-l', `${top}/lib`]);
    for (const module of modules) assert.equal(answerOf(module, `${top}/lib`), '42', module);
  });

  test(`on ${name}, a sync installs into local/, and a second has nothing to do`, needsMachines, (t) => {
    const { top, run } = on(t, machine);
    const root = writeFiles(join(top, 'app'), { cpanfile: "requires 'Pure';\n" });
    const changes = () => JSON.parse(run([modmakePath, 'sync', '--json'], root).stdout).changes.length;
    assert.deepEqual([changes(), changes()], [2, 0]);
    assert.ok(statSync(join(root, 'local/lib/perl5/Plain.pm')).isFile());
    assert.deepEqual(readdirSync(root).sort(), ['cpanfile', 'cpanfile.snapshot', 'cpanfile.sums', 'local']);
  });

  test(`on ${name}, the drop-in builds and installs XS`, needsMachines, (t) => {
    const { top, run, answerOf } = on(t, machine);
    const script = 'eval "$("$0" env)" && perl Makefile.PL INSTALL_BASE="$1" && make && make install';
    run(['sh', '-c', script, modmakePath, `${top}/lib`], writeFiles(join(top, 'source'), XS));
    assert.equal(answerOf('Foo::Bar', `${top}/lib`), '42');
  });
}
