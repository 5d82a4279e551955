import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const projectRoot = join(import.meta.dirname, '..', '..');
export const modmakePath = join(projectRoot, 'bin', 'modmake');

// Tests import src/ and also run the command in dist/, so the two must be the same code.
const changedAt = (path) => statSync(join(projectRoot, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const builtAt = changedAt('dist/cli/node.json');
const edited = readdirSync(join(projectRoot, 'src'), { recursive: true }).find(
  (path) => path.endsWith('.ts') && changedAt(join('src', path)) > builtAt,
);
if (edited)
  throw new Error(`src/${edited} is newer than dist/: run the tests with \`npm test -- FILE\`, which builds first`);

const OUTSIDE_SETTINGS =
  /^(PERL|MODMAKE_LAUNCHER|MAKEFLAGS|MFLAGS|CFLAGS|CPPFLAGS|LDFLAGS|SOURCE_DATE_EPOCH|NODE_TEST|NODE_EXTRA|(https?|all|no)_proxy$)/i;

const ownFolder = realpathSync(mkdtempSync(join(tmpdir(), 'modmake-test-')));
process.on('exit', () => rmSync(ownFolder, { recursive: true, force: true }));
// In this process too, so that no test can try a public host or touch the user's cache.
process.env.MODMAKE_MIRROR = join(ownFolder, 'mirror');
process.env.MODMAKE_CACHE = join(ownFolder, 'cache');
delete process.env.MODMAKE_METACPAN;
delete process.env.MODMAKE_METADB;
mkdirSync(process.env.MODMAKE_MIRROR);

/** The environment without the settings that would steer a build. */
export const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !OUTSIDE_SETTINGS.test(name)),
);

/** Writes `{ 'relative/path': content }` below a folder. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A folder that goes when the test ends. */
export function scratch(t, files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'modmake-test-')));
  t.after(() => rmSync(folder, { recursive: true, force: true }));
  return writeFiles(folder, files);
}

/** Runs an argument array to its end. `env` adds to the clean environment. */
export function run([program, ...args], { env, ...options } = {}) {
  const result = spawnSync(program, args, { encoding: 'utf8', env: { ...cleanEnv, ...env }, ...options });
  if (result.error) throw result.error;
  return { ...result, output: `${result.stdout}${result.stderr}` };
}

/** The same, but a non-zero exit fails the test. */
export function succeed(argv, options) {
  const result = run(argv, options);
  if (result.status !== 0) throw new Error(`${argv.join(' ')} exited with ${result.status}:\n${result.output}`);
  return result;
}

export function modmake(args, options) {
  return run([modmakePath, ...args], options);
}

/** Test options that skip, naming the Debian package, unless the probe succeeds. CI must skip nothing. */
export function needs(debianPackage, probe) {
  const [program, ...args] = probe;
  const present = spawnSync(program, args, { stdio: 'ignore', env: cleanEnv }).status === 0;
  if (!present && process.env.CI) throw new Error(`.ci/run must install ${debianPackage}`);
  return { skip: !present && `needs the Debian package ${debianPackage}` };
}
