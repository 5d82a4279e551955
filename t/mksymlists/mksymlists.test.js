import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { mksymlists } from '../../src/mksymlists/mksymlists.ts';
import { modmake, needs, scratch, succeed } from '../support/helpers.js';
import { target } from '../support/xs.js';

const FULL = {
  NAME: 'Foo::Bar',
  DL_FUNCS: { 'Foo::Zed': ['g'], 'Foo::Bar': ['f', 'boot_Other'] },
  DL_VARS: ['count', 'debug'],
  FUNCLIST: ['plain'],
  IMPORTS: { second: 'lib.2', first: 'lib.entry' },
  DLBASE: 'base',
  FILE: 'out',
  VERSION: '1.2',
};

const SPECS = [
  { NAME: 'Foo::LongerThanEight' },
  { NAME: 'Foo', FUNCLIST: ['plain'], INSTALLDIRS: 'perl' },
  { NAME: 'Foo', FUNCLIST: [], DL_FUNCS: {}, DL_VARS: ['count'] },
  { FILE: 'nameless', DL_FUNCS: { Foo: [] }, DLBASE: 'base' },
  FULL,
];

const SYSTEMS = [
  ['aix', {}],
  ['MSWin32', { cc: 'gcc' }],
  ['MSWin32', { cc: 'cl' }],
  ['os2', {}],
  ['os2', { archname: 'os2', config_args: '-de', perl_patchlevel: '7' }],
  ['VMS', { archname: 'VMS_AXP', d_vms_case_sensitive_symbols: 'define' }],
  ['VMS', { archname: 'VMS_VAX' }],
];

// ExtUtils::XSSymSet comes only with VMS perls. It leaves short names as they are, and so does this stand-in.
const STOCK = `
  use Config; use ExtUtils::Mksymlists; use JSON::PP;
  my ($os, $config, $specs) = @{ decode_json(shift) };
  sub ExtUtils::XSSymSet::new { bless {}, shift }
  sub ExtUtils::XSSymSet::addsym { $_[1] }
  $INC{"ExtUtils/XSSymSet.pm"} = 1;
  my $loaded = $Config{config_args};
  @{ tied %Config }{ keys %$config } = values %$config;
  $^O = $os;
  for my $index (0 .. $#$specs) { mkdir $index; chdir $index; Mksymlists(%{ $specs->[$index] }); chdir ".." }`;

for (const [os, changes] of SYSTEMS) {
  test(`${os} ${JSON.stringify(changes)} gets the files that ExtUtils::Mksymlists writes`, (t) => {
    const [stock, cwd] = [scratch(t), scratch(t)];
    succeed(['perl', '-e', STOCK, JSON.stringify([os, changes, SPECS])], { cwd: stock });
    for (const [index, spec] of SPECS.entries()) {
      const path = mksymlists(spec, { os, cwd, config: { ...target.config, ...changes } });
      assert.deepEqual([basename(path)], readdirSync(join(stock, String(index))));
      assert.equal(readFileSync(path, 'utf8'), readFileSync(join(stock, String(index), basename(path)), 'utf8'));
    }
  });
}

const LINKED = { NAME: 'Foo::Bar', DL_FUNCS: { 'Foo::Bar': ['f'] }, DL_VARS: ['count'] };
const EXPORTED = ['XS_Foo__Bar_f', 'boot_Foo__Bar', 'count'];

test('GNU ld exports only what the version script lists', (t) => {
  const cwd = scratch(t, { 'a.c': [...EXPORTED, 'hidden'].map((name) => `int ${name} = 1;\n`).join('') });
  const script = mksymlists(LINKED, { os: 'linux', cwd });
  assert.equal(script, join(cwd, 'Bar.map'));
  succeed(['cc', '-shared', '-fPIC', 'a.c', `-Wl,--version-script=${script}`, '-o', 'a.so'], { cwd });
  assert.deepEqual(succeed(['nm', '-D', '--defined-only', 'a.so'], { cwd }).stdout.match(/\S+$/gm).sort(), EXPORTED);
});

const mingw = (tool) => `x86_64-w64-mingw32-${tool}`;

test('MinGW ld exports only what the .def lists', needs('binutils-mingw-w64-x86-64', [mingw('ld'), '-v']), (t) => {
  const cwd = scratch(t, { 'a.s': [...EXPORTED, 'hidden'].map((name) => `.globl ${name}\n${name}: ret\n`).join('') });
  succeed([mingw('as'), 'a.s', '-o', 'a.o'], { cwd });
  for (const cc of ['gcc', 'cl']) {
    succeed(
      [mingw('ld'), '-shared', 'a.o', mksymlists(LINKED, { os: 'MSWin32', cwd, config: { cc } }), '-o', 'a.dll'],
      { cwd },
    );
    const table = succeed([mingw('objdump'), '-p', 'a.dll'], { cwd }).stdout.split('[Ordinal/Name Pointer] Table')[1];
    assert.deepEqual(table.split('\n\n')[0].match(/\w+$/gm).slice(-4), EXPORTED);
  }
});

test('darwin gets the names with their underscore', (t) => {
  const path = mksymlists(LINKED, { os: 'darwin', cwd: scratch(t) });
  assert.equal(readFileSync(path, 'utf8'), '_count\n_XS_Foo__Bar_f\n_boot_Foo__Bar\n');
});

test('a bad specification is refused, and nothing is written', (t) => {
  const cwd = scratch(t);
  const rows = [
    [{}, /NAME is missing/],
    [{ NAME: 'Foo Bar' }, /NAME: "Foo Bar" is not a package name/],
    [{ NAME: 'Foo', FUNCLIST: ['a; *'] }, /FUNCLIST: "a; \*" is not a C name/],
    [{ NAME: 'Foo', DL_VARS: ['1st'] }, /DL_VARS: "1st" is not a C name/],
    [{ NAME: 'Foo', DL_FUNCS: { Foo: ['a-b'] } }, /DL_FUNCS of Foo: "a-b" is not a C name/],
    [{ NAME: 'Foo', DL_FUNCS: ['f'] }, /DL_FUNCS is not a hash/],
    [{ NAME: 'Foo', DL_VARS: 'a' }, /DL_VARS is not a list/],
    [{ NAME: 'Foo', IMPORTS: { a: 'x\nEXPORTS' } }, /is not one word/],
  ];
  for (const [spec, message] of rows) assert.throws(() => mksymlists(spec, { os: 'linux', cwd }), message);
  assert.throws(
    () => mksymlists({ NAME: 'Foo' }, { os: 'plan9', cwd }),
    /no linker option file for the system 'plan9'/,
  );
  assert.deepEqual(readdirSync(cwd), []);
});

test('the command takes JSON or KEY=VALUE, and prints the path', (t) => {
  const cwd = scratch(t, { 'spec.json': `\ufeff${JSON.stringify(FULL)}` });
  const expected = readFileSync(mksymlists(FULL, { os: 'os2', cwd: scratch(t), config: target.config }), 'utf8');
  const assignments = `NAME=Foo::Bar DL_FUNCS=Foo::Zed=g DL_FUNCS=Foo::Bar=f,boot_Other DL_VARS=count DL_VARS=debug
    FUNCLIST=["plain"] IMPORTS=second=lib.2 IMPORTS=first=lib.entry DLBASE=base FILE=other VERSION=1.2`.split(/\s+/);
  for (const [args, file] of [
    [['--spec', 'spec.json'], 'out.def'],
    [assignments, 'other.def'],
  ]) {
    assert.equal(modmake(['mksymlists', '--os', 'os2', ...args], { cwd }).output, `${file}\n`);
    assert.equal(readFileSync(join(cwd, file), 'utf8'), expected);
  }
});

test('the command exits 2 for wrong usage and 1 for a bad specification', (t) => {
  const cwd = scratch(t, { 'spec.json': '{NAME}' });
  const rows = [
    [['--os', 'plan9', 'NAME=Foo'], 2, /Allowed choices are aix/],
    [['--os', 'aix', 'NAEM=Foo'], 2, /did you mean NAME/],
    [['--os', 'aix', '--spec', 'spec.json'], 1, /spec.json: not valid JSON/],
    [['--os', 'aix', 'NAME=Foo', 'DL_VARS=a.b'], 1, /not a C name/],
  ];
  for (const [args, status, message] of rows) {
    const result = modmake(['mksymlists', ...args], { cwd });
    assert.equal(result.status, status);
    assert.match(result.stderr, message);
  }
});
