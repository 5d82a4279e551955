import assert from 'node:assert/strict';
import { test } from 'node:test';
import { escapeControls } from '../../src/cli/report/control-characters.ts';
import { fromBytes } from '../../src/support/bytes.ts';
import { quoteForShell } from '../../src/support/shell.ts';
import { application } from '../support/application.js';
import { modmake, modmakePath, needs, run, scratch, writeFiles } from '../support/helpers.js';
import { indexText, makeRelease } from '../support/mirror.js';

/** Sets the window's title, hides what follows, clears the screen by C1, and reverses the text. */
const HOSTILE = '\x1b]0;x\x07\x1b[8m\x7f\u009b2J\u202e';
const SHOWN = String.raw`\x1b]0;x\x07\x1b[8m\x7f\x9b2J\x{202e}`;
const CONTROL = /[^\P{Cc}\t\n]|\p{Bidi_Control}/u;
const withTerminal = needs('bsdutils', ['script', '-qec', 'true', '/dev/null']);

const ODD_FILE = { name: 'Foo', files: { [`lib/Foo/${HOSTILE}.pm`]: '1;\n' } };

function assertShown({ output }, expected = SHOWN) {
  assert.doesNotMatch(output, CONTROL);
  assert.ok(output.includes(expected), output);
}

function atTerminal(args, options = {}) {
  const command = [modmakePath, ...args].map(quoteForShell).join(' ');
  const env = { ...options.env, TERM: 'xterm', NO_COLOR: '', CI: '', SHELL: '/bin/sh' };
  return run(['script', '-qec', command, '/dev/null'], { ...options, env }).stdout.replaceAll('\r\n', '\n');
}

test('letters of any script and stray Latin-1 bytes stay, but a stray C1 byte does not', () => {
  const ordinary = `Grüße\t日本語 עברית 𐂀 ${fromBytes(Buffer.of(0xe9))}\n`;
  assert.equal(escapeControls(ordinary), ordinary);
  assert.equal(escapeControls(`a\rb${fromBytes(Buffer.of(0x9b))}\u2066\r\n`), 'a\\x0db\\x9b\\x{2066}\n');
});

test("an index's version is escaped in an error", (t) => {
  const rows = [['Foo', '1\u009b2J\u202e', 'A/AU/AUTHOR/Foo-1.tar.gz']];
  const mirror = scratch(t, { 'modules/02packages.details.txt': indexText(rows) });
  assertShown(modmake(['install', 'Foo@2', '--mirror', mirror, '-l', scratch(t)]), String.raw`1\x9b2J\x{202e}`);
});

test("an archive's file name is escaped by every command that shows it, and is exact in piped JSON", (t) => {
  const app = application(t, undefined, [ODD_FILE]);
  const inLibrary = (...args) => app.attempt([...args, '-l', 'lib']);
  assertShown(inLibrary('install', 'Foo', '--dry-run'));
  assertShown(inLibrary('install', 'Foo', '--verbose'));
  const path = `lib/lib/perl5/Foo/${HOSTILE}.pm`;
  app.write({ [path]: 'changed' });
  assertShown(inLibrary('verify'));
  const { stdout } = inLibrary('files', 'Foo', '--json');
  assert.ok(JSON.parse(stdout).includes(app.path(path)) && stdout.includes('\u009b2J\u202e'));
});

test("a lock's release name is escaped by tree and outdated", (t) => {
  const app = application(t, "requires 'Foo';\n", [{ name: 'Foo' }]);
  app.modmake(['lock']);
  app.write({ 'cpanfile.snapshot': app.read('cpanfile.snapshot').replace('  Foo-1.00', `  Foo-1.00${HOSTILE}`) });
  app.mirror.add({ name: 'Foo', version: '2.00' });
  for (const command of ['tree', 'outdated']) assertShown(app.attempt([command]));
});

test("a failed script's output is quoted without its colours, and with other codes escaped", (t) => {
  const app = application(t, "requires 'Foo';\n", [
    { name: 'Foo', meta: { dynamic_config: 1 }, before: String.raw`die "\e[31mred\e[0m\r\nnext\e[2J\n";` },
  ]);
  assertShown(app.attempt(['sync']), 'red\nnext\\x1b[2J');
});

test("make's output is escaped while it is followed", (t) => {
  const before = String.raw`sub MY::postamble { "all ::\n\t\@echo 'made\e[2J'\n" }`;
  assertShown(modmake(['build', scratch(t, makeRelease({ name: 'Foo', before }).files)]), 'made\\x1b[2J');
});

test('C from xs keeps its bytes in a pipe', (t) => {
  const cwd = scratch(t, { 'Foo.xs': `/* ${HOSTILE} */\nMODULE = Foo PACKAGE = Foo\n` });
  assert.ok(modmake(['xs', 'Foo.xs'], { cwd }).stdout.includes(HOSTILE));
});

test('at a terminal, the only codes are our own colours and those of the live line', withTerminal, (t) => {
  const app = application(t);
  // A step that runs a program is sure to be drawn.
  writeFiles(app.path('Foo'), { ...makeRelease(ODD_FILE).files, 'odd\u202e.PL': '1;\n' });
  const building = atTerminal(['build', 'Foo'], app.options());
  assert.ok(building.includes('\x1b[32mBuilt') && building.includes('\r\x1b[K\x1b[?7l\x1b[2m'), building);
  const ours = ['\r\x1b[K', ...['?7l', '?7h', '0m', '2m', '32m'].map((code) => `\x1b[${code}`)];
  assertShown({ output: ours.reduce((text, code) => text.replaceAll(code, ''), building) }, 'odd\\x{202e}');

  app.modmake(['install', './Foo', '-l', 'lib']);
  assertShown({ output: atTerminal(['files', 'Foo', '-l', 'lib'], app.options()) });
  const json = atTerminal(['files', 'Foo', '-l', 'lib', '--json'], app.options());
  assert.doesNotMatch(json, CONTROL);
  assert.ok(JSON.parse(json).some((path) => path.includes(HOSTILE)));
});
