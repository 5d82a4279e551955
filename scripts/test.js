// Builds dist/, and then runs the tests: all, the fast ones (--fast), or the files and folders that are named.
// Other flags go to Node's test runner.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The folders of t/ whose tests compile little or nothing. Together they must take well under a minute. */
const FAST = 'architecture build fs installed jobs meta packlist pod release solver'.split(' ');

const RUNNER = [
  '--import=tsx',
  '--test',
  '--test-concurrency=2',
  '--test-reporter=spec',
  '--test-reporter-destination=stdout',
  '--test-reporter=./t/support/no-skips.js',
  '--test-reporter-destination=stderr',
];

function run(program, args) {
  const { status } = spawnSync(program, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

function testFilesIn(path) {
  const status = statSync(path, { throwIfNoEntry: false });
  if (status?.isFile()) return [path];
  const names = status ? readdirSync(path, { recursive: true }).filter((name) => name.endsWith('.test.js')) : [];
  if (names.length > 0) return names.sort().map((name) => join(path, name));
  console.error(
    `error: there are no tests in ${path}\n  hint: name a file or folder in t/, and write flags as --flag=VALUE`,
  );
  process.exit(2);
}

const args = process.argv.slice(2);
const flags = args.filter((arg) => arg.startsWith('-') && arg !== '--fast');
const paths = args.includes('--fast') ? FAST.map((name) => join('t', name)) : [];
paths.push(...args.filter((arg) => !arg.startsWith('-')));
const files = (paths.length > 0 ? paths : ['t']).flatMap(testFilesIn);

run('npm', ['run', '--silent', 'build']);
run(process.execPath, [...RUNNER, ...flags, ...files]);
