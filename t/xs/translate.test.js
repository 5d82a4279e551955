import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseXsubppArguments } from '../../src/xs/arguments.ts';
import { translateXs } from '../../src/xs/translate.ts';
import { modmake, projectRoot, run, scratch, succeed } from '../support/helpers.js';
import { compilerCommand, HEADERS, MODULE, perl, target, translate, translateToText } from '../support/xs.js';

const SIMPLE = `${MODULE}int\nf(int a)\n`;

test('the compiler is sent to the right line of the right file', async (t) => {
  const xs = `${HEADERS}=pod\n\n=cut\nint a = in_c;\n${MODULE}BOOT:\n  # dropped\n  in_boot;\n
void
f()
  CODE:
    # dropped

    in_code;

INCLUDE: part.xsh

void
generated(int a)
  C_ARGS: in_call
`;
  const cwd = scratch(t, { 'sub/Demo.xs': xs, 'sub/part.xsh': '\nvoid\ng()\n  PPCODE:\n    in_part;\n' });
  await translateXs({ filename: 'sub/Demo.xs', output: 'out.c', cwd, perl });
  const { stderr } = run([...compilerCommand(), '-fsyntax-only', 'out.c'], { cwd, env: { LC_ALL: 'C' } });
  const blamed = [...stderr.matchAll(/^(\S+):(\d+):\d+: error: '(in_\w+)'/gm)];
  assert.equal(blamed.length, 5);
  for (const [, file, line, name] of blamed) {
    assert.equal(file, { in_part: 'sub/part.xsh', in_call: 'out.c' }[name] ?? 'sub/Demo.xs');
    assert.match(readFileSync(join(cwd, file), 'utf8').split('\n')[line - 1], new RegExp(name));
  }
});

test('options change the C', async (t) => {
  const plain = await translateToText(t, SIMPLE);
  assert.match(plain, /dXSTARG;.*PUSHi\(/s);
  assert.doesNotMatch(await translateToText(t, SIMPLE, { optimize: false }), /dXSTARG|PUSHi/);
  assert.match(await translateToText(t, `int n;\n${SIMPLE}`, { csuffix: '.cpp' }), /^#line \d+ "Demo.cpp"$/m);
  assert.doesNotMatch(await translateToText(t, `int n;\n${SIMPLE}`, { linenumbers: false }), /#line/);
  assert.match(await translateToText(t, SIMPLE, { argtypes: false }), /croak_xs_usage\(cv, "int a"\)/);
});

test('bytes reach the C unchanged', async (t) => {
  const text = Buffer.from([0x22, 0xe9, 0xa0, 0x20, 0xc3, 0xa0, 0xff, 0x85, 0x22]);
  const xs = Buffer.concat([
    text,
    Buffer.from(`\n${MODULE}void\nf(char *s = `),
    text,
    Buffer.from(')\n CODE:\n  '),
    text,
  ]);
  const code = Buffer.from((await translate(t, xs)).code).toString('latin1');
  assert.equal(code.split(text.toString('latin1')).length - 1, 3);
});

test('CRLF, a byte-order mark, UTF-16 and a missing last newline give the same C', async (t) => {
  const xs = `${MODULE}void\nf(W a, \\\n  int b)\n  CODE:\n    g();\n`;
  const typemap = 'W T_IV\n';
  const expected = await translateToText(t, xs, { files: { typemap } });
  const ways = [
    (text) => text.replaceAll('\n', '\r\n'),
    (text) => `\ufeff${text}`,
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => text.trimEnd(),
  ];
  for (const save of ways) {
    assert.equal(await translateToText(t, save(xs), { files: { typemap: save(typemap) } }), expected);
  }
});

test('UTF-16 without a byte-order mark is refused', async (t) => {
  await assert.rejects(translate(t, Buffer.from(SIMPLE, 'utf16le')), /UTF-16 without a byte-order mark/);
});

test('typemaps and includes take effect in the order that xsubpp gives them', async (t) => {
  const cwd = scratch(t, {
    typemap: 'A T_NV\nB T_NV\n',
    'sub/typemap': 'B T_UV\n',
    'sub/first.map': 'C T_NV\nD T_NV\nA T_IV\nlong T_NV\n',
    'sub/second.map': 'D T_UV\n',
    'sub/one.xsh': 'MODULE = Demo PACKAGE = One\n',
    'sub/two.xsh': 'void\nfrom_two()\n',
    'sub/Demo.xs': `${MODULE}void\nf(A a, B b, C c, D d, long e)\n\nvoid\ng(C c)\n
TYPEMAP: <<E\nC T_UV\nE\n\nINCLUDE: one.xsh\nINCLUDE: two.xsh\n\nPROTOTYPES: ENABLE\nvoid\nlast(C c)\n`,
  });
  const args = ['-typemap', 'first.map', '-typemap', 'second.map', 'sub/Demo.xs'];
  const outline = (code) => code.match(/Sv[INU]V\(ST\(\d\)\)|newXS\w+\("[\w:]+"/g);
  const { code, inputs, ranCommand } = await translateXs({ ...parseXsubppArguments(args), cwd, perl });
  assert.deepEqual(outline(code.toString()), outline(succeed(['xsubpp', ...args], { cwd }).stdout));
  assert.equal(ranCommand, false);
  for (const name of ['sub/Demo.xs', 'sub/two.xsh', 'sub/first.map', 'typemap', '../typemap', 'lib/ExtUtils/typemap']) {
    assert.ok(inputs.includes(join(cwd, name)), name);
  }
});

test('an included command runs beside the XS file, and the result says that one ran', async (t) => {
  const { code, ranCommand } = await translate(t, `${MODULE}INCLUDE: cat $PART |\n`, {
    files: { part: 'void\nfrom_part()\n' },
    env: { ...process.env, PART: 'part' },
  });
  assert.match(code.toString(), /"Demo::from_part"/);
  assert.equal(ranCommand, true);
});

test('perl starts only for templates that need it, and then once', async (t) => {
  let starts = 0;
  const counting = {
    run(...args) {
      starts++;
      return perl.run(...args);
    },
  };
  const files = { typemap: 'W T_W\nO T_PTROBJ\nINPUT\nT_W\n\t$var = @{[ uc $func_name ]}\n' };
  await translate(t, `${MODULE}SV *\nf(AV *a, O o)\n`, { perl: counting, files });
  assert.equal(starts, 0);
  const code = await translateToText(t, `${MODULE}void\nf(W a)\n\nvoid\ng(W b)\n`, { perl: counting, files });
  assert.equal(starts, 1);
  assert.match(code, /W a = F;.*W b = G;/s);
});

test("xsubpp's command line is understood", () => {
  const argv = '-noproto --no-linenumbers -C++ -typemap a --typemap=b -strip=x_ -output o.c A.xs -HIERTYPE'.split(' ');
  assert.deepEqual(parseXsubppArguments(argv), {
    filename: 'A.xs',
    prototypes: false,
    linenumbers: false,
    'C++': true,
    hiertype: true,
    typemap: ['a', 'b'],
    s: 'x_',
    output: 'o.c',
  });
});

test('a wrong xsubpp command line is refused', () => {
  const wrong = { '': /no XS file/, 'A.xs B.xs': /more than one/, 'A.xs -typemap': /needs a value/, '-o': /could be/ };
  for (const [line, message] of Object.entries(wrong)) {
    assert.throws(() => parseXsubppArguments(line.split(' ').filter(Boolean)), message);
  }
});

test('modmake xs and perl/xsubpp print the C to standard output, and warnings to standard error', async (t) => {
  const xs = `${SIMPLE}  CODE: g();\n`;
  const cwd = scratch(t, { 'Demo.xs': xs });
  const expected = await translateToText(t, xs, { prototypes: true, hiertype: true });
  const core = join(target.config.privlibexp, 'ExtUtils', 'typemap');
  const results = [
    modmake(['xs', '-prototypes', '-hiertype', 'Demo.xs'], { cwd }),
    run(['perl', join(projectRoot, 'perl', 'xsubpp'), '-prototypes', '-typemap', core, 'Demo.xs'], { cwd }),
  ];
  for (const { status, stdout, stderr } of results) {
    assert.deepEqual({ status, stdout }, { status: 0, stdout: expected });
    assert.match(stderr, /^Demo.xs:5: warning: the text after CODE:/);
  }
});

test('a failed run exits 1 and leaves no C', (t) => {
  const cwd = scratch(t, { 'Demo.xs': SIMPLE });
  const args = ['xs', '-output', 'Demo.c', 'Demo.xs'];
  assert.equal(modmake(args, { cwd }).output, '');
  assert.match(readFileSync(join(cwd, 'Demo.c'), 'utf8'), /boot_Demo/);
  writeFileSync(join(cwd, 'Demo.xs'), `${SIMPLE}\n#else\n`);
  const { status, stdout, stderr } = modmake(args, { cwd });
  assert.deepEqual([status, stdout, existsSync(join(cwd, 'Demo.c'))], [1, '', false]);
  assert.match(stderr, /Demo.xs:6: error: #else without #if\n +6 \| #else\n {2}hint: /);
});

test('wrong usage exits 2, and a missing file 1', (t) => {
  const cwd = scratch(t, { 'Demo.xs': SIMPLE });
  const rows = [
    [['-prototpyes', 'Demo.xs'], 2, /did you mean -prototypes/],
    [['Absent.xs'], 1, /cannot find Absent.xs/],
    [['-typemap', 'absent', 'Demo.xs'], 1, /cannot find the typemap absent/],
    [['-output', './Demo.xs', 'Demo.xs'], 1, /would overwrite Demo.xs/],
  ];
  for (const [args, status, message] of rows) {
    const result = modmake(['xs', ...args], { cwd });
    assert.equal(result.status, status);
    assert.match(result.stderr, message);
  }
  assert.equal(readFileSync(join(cwd, 'Demo.xs'), 'utf8'), SIMPLE);
});
