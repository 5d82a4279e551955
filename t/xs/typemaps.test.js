import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { XsReporter } from '../../src/xs/diagnostics.ts';
import { TemplateExpander } from '../../src/xs/template-expander.ts';
import { Typemaps } from '../../src/xs/typemaps.ts';
import { scratch, succeed } from '../support/helpers.js';
import { perl, target } from '../support/xs.js';

const CORE_PATH = join(target.config.privlibexp, 'ExtUtils', 'typemap');
const SAMPLE = 'Foo*\tT_FOO\t\\@\n# note\nbar T_IV\n\nINPUT\nT_FOO\n\tfirst;\n\n\tsecond\nOUTPUT\nT_FOO\n  out;\n';

test('entries are found under any spelling of their type', () => {
  const typemaps = Typemaps.fromString(SAMPLE);
  assert.deepEqual(typemaps.getTypemap(' Foo  *'), { ctype: 'Foo *', xstype: 'T_FOO', prototype: '\\@' });
  assert.equal(typemaps.getInputmap({ ctype: 'Foo*' }).code, '\tfirst;\n\tsecond');
  assert.equal(typemaps.getOutputmap({ xstype: 'T_FOO' }).code, '  out;');
  assert.equal(typemaps.getInputmap({ ctype: 'bar' }), undefined);
});

test('a later duplicate overrides', () => {
  const typemaps = Typemaps.fromString('a T_A\nINPUT\nT_B\n\told\nT_B\n\tnew\nTYPEMAP\na T_B\n');
  assert.equal(typemaps.getInputmap({ ctype: 'a' }).code, '\tnew');
});

test('adding an existing entry fails, skips or replaces', () => {
  const typemaps = Typemaps.fromString(SAMPLE);
  assert.throws(() => typemaps.addTypemap({ ctype: 'Foo*', xstype: 'T_X' }), /TYPEMAP entry for 'Foo \*' already/);
  typemaps.addInputmap({ xstype: 'T_FOO', code: 'skipped' }, { skip: true });
  typemaps.addOutputmap({ xstype: 'T_FOO', code: 'a\nb\n' }, { replace: true });
  assert.equal(
    typemaps.toString(),
    'TYPEMAP\nFoo *\tT_FOO\t\\@\nbar\tT_IV\n\nINPUT\nT_FOO\n\tfirst;\n\tsecond\n\nOUTPUT\nT_FOO\n\ta\n\tb\n',
  );
});

test('an entry that could not be read back is refused', () => {
  assert.throws(() => new Typemaps().addTypemap({ ctype: ' ', xstype: 'T_IV' }), /cannot be a C type/);
  assert.throws(() => new Typemaps().addTypemap({ ctype: 'a', xstype: 'T_IV', prototype: 'x' }), /not a prototype/);
  assert.throws(() => new Typemaps().addInputmap({ xstype: 'OUTPUT', code: 'x' }), /cannot be the name/);
});

test('entries can be removed', () => {
  const typemaps = Typemaps.fromString(SAMPLE);
  assert.deepEqual([typemaps.removeTypemap('Foo*'), typemaps.removeTypemap('Foo*')], [true, false]);
  assert.deepEqual(typemaps.listMappedCtypes(), ['bar']);
  assert.ok(typemaps.removeTypemap('bar') && typemaps.removeInputmap('T_FOO') && !typemaps.isEmpty());
  assert.ok(typemaps.removeOutputmap('T_FOO') && typemaps.isEmpty());
});

test('a merge replaces, skips, or fails and changes nothing', () => {
  const base = Typemaps.fromString('a T_OLD\n');
  const other = Typemaps.fromString('b T_B\na T_NEW\n');
  assert.equal(base.clone().merge(other, { replace: true }).toString(), 'TYPEMAP\nb\tT_B\na\tT_NEW\n');
  assert.equal(base.clone().merge(other, { skip: true }).toString(), 'TYPEMAP\na\tT_OLD\nb\tT_B\n');
  assert.throws(() => base.merge(other), /already/);
  assert.equal(base.toString(), 'TYPEMAP\na\tT_OLD\n');
});

test('validate lists what is wrong', () => {
  const typemaps = Typemaps.fromString('lonely\na T_IV\nb T_NONE\nINPUT\nT_EMPTY\n', 'my.map');
  assert.deepEqual(typemaps.validate(Typemaps.fromFile(CORE_PATH)), [
    'my.map:1: this TYPEMAP entry is ignored',
    "'b' maps to T_NONE, which has no INPUT or OUTPUT entry",
    'the INPUT entry T_EMPTY has no code',
  ]);
});

test("perl's typemap is written back as ExtUtils::Typemaps writes it", (t) => {
  const path = join(scratch(t), 'typemap');
  const typemaps = Typemaps.fromFile(CORE_PATH);
  typemaps.write(path);
  const stock = (method) =>
    succeed([
      'perl',
      '-MExtUtils::Typemaps',
      '-e',
      `print ExtUtils::Typemaps->new(file => shift)->${method}`,
      CORE_PATH,
    ]);
  assert.equal(readFileSync(path, 'utf8'), stock('as_string').stdout);
  assert.equal(typemaps.toEmbeddedString(), stock('as_embedded_typemap').stdout);
});

const VARIABLES = {
  type: 'Foo *',
  ntype: 'FooPtr',
  subtype: 'Foo',
  arg: 'ST(1)',
  argoff: '1',
  num: '2',
  pname: 'A::f',
  Package: 'A',
  func_name: 'f',
  Full_func_name: 'A_f',
};
const LINE = { file: 'typemap', number: 1, text: '' };

test('templates expand in TypeScript exactly as in perl', async () => {
  const { inputs, outputs } = Typemaps.fromFile(CORE_PATH).entries();
  const tricky = [
    '${var}[0]',
    '$var->next',
    '$var: x',
    "'$var'",
    'a @ b',
    '\\$var \\@a \\\\',
    '$var\\[0]',
    '${ var }_x',
    'é$var',
  ];
  const cases = [
    ...inputs.map(({ code }) => [code, 'double-quotes']),
    ...[...outputs.map(({ code }) => code), ...tricky].map((code) => [code, 'none']),
  ].filter(([code]) => !code.includes('\\U'));
  const settings = [
    { ...VARIABLES, var: 'RETVAL', ALIAS: '0' },
    { ...VARIABLES, var: 'x', ALIAS: '1' },
  ];
  const expandAll = (templates, suffix) =>
    cases.flatMap(([code, quoting]) =>
      settings.map((variables) => templates.expand(code + suffix, quoting, variables, LINE)),
    );

  const direct = new TemplateExpander();
  const ours = expandAll(direct, '');
  assert.equal(direct.needPerl, false);

  const emptyCode = ' @{[ ]}';
  const throughPerl = new TemplateExpander();
  expandAll(throughPerl, emptyCode);
  await throughPerl.evaluate(perl, {}, new XsReporter('typemap'));
  assert.deepEqual(
    ours.map((text) => `${text} `),
    expandAll(throughPerl, emptyCode),
  );
});

test('templates with code go to perl', async () => {
  const rows = [
    ['\\U$var\\E \\x41', 'none', 'X A'],
    ['${(my $n = $pname) =~ s/::/_/; \\$n}', 'none', 'A_f'],
    ['${\\ join(\\"-\\", 1, 2)}', 'double-quotes', '1-2'],
    ['" . uc($var) . "', 'double-quotes', 'X'],
    ['f("$var")', 'double-quotes', 'f("x")'],
    ['é\udce9@{[ $var ]}', 'none', 'é\udce9x'],
  ];
  const templates = new TemplateExpander();
  const expandAll = () =>
    rows.map(([code, quoting]) => templates.expand(code, quoting, { ...VARIABLES, var: 'x' }, LINE));
  expandAll();
  await templates.evaluate(perl, {}, new XsReporter('typemap'));
  assert.deepEqual(
    expandAll(),
    rows.map(([, , expected]) => expected),
  );
});
