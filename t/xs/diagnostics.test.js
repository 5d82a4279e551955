import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatDiagnostic, XsError } from '../../src/xs/diagnostics.ts';
import { MODULE, translate } from '../support/xs.js';

// Each row is XS that follows the MODULE line, with `!` before the line to blame; the message; and perhaps the hint.
const ERRORS = [
  ['void\nf(a)\n!  unsinged int a', "no typemap for the type 'unsinged int'", /did you mean 'unsigned int'/],
  ['!Widget*\nf()', "no typemap for the type 'Widget *'", /Widget \* {2}T_PTROBJ/],
  ['TYPEMAP: <<E\nW T_W\nE\n\nvoid\n!f(W w)', "the type 'W' maps to T_W, which has no INPUT code"],
  ['!#else', '#else without #if'],
  ['void\nf()\n  CODE:\n    g();\n!#endif', '#endif without #if'],
  ['#if A\n#else\n!#elif B\n#endif', '#elif after #else'],
  ['!#ifdef A\n\nvoid\nf()', 'this #if is never closed'],
  ['void\nf()\n  CODE:\n!#if A\n    g();', 'this #if is never closed'],
  ['!  PROTOTYPES: ENABLE', 'PROTOTYPES: is indented'],
  ['void\nf()\n\n!  BOOT:\n    g();', 'BOOT: is indented, which puts it inside an XSUB'],
  ['void\nf()\n  CODE:\n    g();\n\n!  MODULE = A PACKAGE = B', 'MODULE is inside CODE:'],
  ['!  TYPEMAP: <<E', 'malformed or indented TYPEMAP:'],
  ['!MODULE = A PACKAGE = B C', 'malformed or indented MODULE line'],
  ['!PROTOTYPSE: ENABLE', 'unknown keyword PROTOTYPSE:', /did you mean PROTOTYPES:/],
  ['void\nf()\n!  PREINT:', 'unknown keyword PREINT:', /did you mean PREINIT:/],
  ['int\nf()\n  CODE:\n    g();\n!  OUPUT:\n    RETVAL', 'unknown keyword OUPUT:', /did you mean OUTPUT:/],
  ['void\nf()\n\n!CODE:\n  g();', 'CODE: is outside any XSUB'],
  ['void\nf()\n!  ALIAS:\n    g = 1\n  INTERFACE: h', 'an XSUB cannot have both ALIAS and INTERFACE'],
  ['void\nf()\n  ALIAS:\n!    g = 1 + 2', 'cannot read this ALIAS'],
  ['void\nf()\n  ALIAS:\n!    g => h', "the alias 'h' is not defined"],
  ['void\nf()\n  INTERFACE: g h\n!    g', "the INTERFACE name 'g' is repeated"],
  ['void\nf()\n!  OVERLOAD: + - +', "the OVERLOAD operator '+' is repeated"],
  ['void\n!f(int a = )', "the default of 'a' is empty"],
  ['void\nf(a)\n!  int a = ;', "the initialiser of 'a' is empty"],
  ['void\n!f(char *s, int length(s) = 0)', 'length(s) cannot have a default'],
  ['void\n!f(char *s = "", int length(s))', "'s' cannot have a default, because it is used in length(s)"],
  ['void\n!f(char *s, int length(t))', 'length(t) does not refer to an argument'],
  ['void\nf(a)\n  int a\n!  CASE: items', 'the first CASE: is not at the top of the XSUB'],
  ['void\nf()\n  CASE:\n!  CASE: items', 'CASE: cannot follow a CASE: that has no condition'],
  ['void\nf(int a)\n  OUTPUT:\n!    SETMAGIC: OFF', "bad SETMAGIC value 'OFF'"],
  ['void\nf()\n!  SCOPE: YES', "bad SCOPE value 'YES'"],
  ['!REQUIRE: soon', "bad REQUIRE value 'soon'"],
  ['!REQUIRE: 99', 'this file needs xsubpp 99, but modmake supports XS only up to 3.60'],
  ['!FALLBACK: MAYBE', "bad FALLBACK value 'MAYBE'"],
  ['void\nf()\n!  PROTOTYPE: abc', "bad PROTOTYPE value 'abc'"],
  ['!INCLUDE: Demo.xs', 'Demo.xs includes itself'],
  ['!INCLUDE: absent.xsh', 'cannot find the included file absent.xsh'],
  ['!INCLUDE_COMMAND: echo broken >&2; exit 3', 'the included command exited with status 3', /it printed: broken/],
  ['!=pod\n\ntext', 'this POD never ends'],
  ['!TYPEMAP: <<END\nW T_IV', 'this TYPEMAP never ends'],
  ['void\nf()\n  CODE:\n!  PREINIT:', 'PREINIT: cannot follow CODE:'],
  ['void\nf()\n  PPCODE:\n!  CLEANUP:', 'CLEANUP: cannot follow PPCODE:'],
  ['void\nf(int a)\n!  int a', "'a' is declared twice"],
  ['void\nf(int count)\n  OUTPUT:\n!    cuont', "OUTPUT names 'cuont', which is not an argument", /did you mean count/],
  ['void\nf()\n  OUTPUT:\n!    RETVAL', 'this XSUB has no RETVAL to output'],
  ['void\n!f(OUTLIST a)', "the OUTLIST parameter 'a' has no type"],
  ['!f(a)\n  int a', 'this XSUB has no return type'],
  ['int\n!f(a,\n  b)', 'cannot read this declaration'],
  ['!/* note */', 'a C comment is not allowed between XSUBs'],
  [
    'void\nf(a)\n!  int a = $nothing;',
    `cannot expand the code for 'a': Global symbol "$nothing" requires explicit package name`,
  ],
];

const WARNINGS = [
  ['void\nf()\n!  CODE: g();', 'the text after CODE: is ignored'],
  ['int\nf()\n!  CODE:\n    RETVAL = 1;', 'RETVAL is set but never output'],
  ['void\nf()\n\nvoid\n!f()', 'Demo::f is defined twice'],
  ['!PROTOTYPES: enable', 'PROTOTYPES: enable has no effect in lower case'],
  ['!SCOPE: ENABLE\n\nvoid\nf()', 'this SCOPE: does not apply to any XSUB'],
  ['BOOT:\n  g();\n!PROTOTYPES: ENABLE', 'the rest of this BOOT: section is ignored'],
  ['TYPEMAP: <<E\n!lonely\nE', 'this TYPEMAP entry is ignored'],
  ['void\nf()\n  CODE:\n    g();\n!  CLAENUP:\n    h();', 'CLAENUP: is not a keyword, so it is treated as a C label'],
  [
    'void\nf(a)\n!  int a; /* count */',
    "'a' is never set from its argument: the comment after the ; is its initialiser",
  ],
  [
    'PROTOTYPES: ENABLE\n\nvoid\n!f(OUTLIST int a, int b)',
    'the prototype of Demo::f requires more arguments than the XSUB takes (as with xsubpp)',
  ],
];

const ACCEPTED = [
  'void\nf()\n  CODE:\n    goto DONE;\n  DONE:\n    g();',
  'void\nf()\n  CODE:\n    /*\n#endif\n    MODULE = A PACKAGE = B\n    */',
  'void\nf()\n  CODE:\n    g();\n#ifdef A\n\nvoid\nh()\n  CODE:\n    g();\n#endif',
  '#if A\n\nvoid\nf()\n\n#else\n\nvoid\nf()\n\n#endif',
  'PROTOTYPES: DISABLED\n\n  VERSIONCHECK: DISABLE',
  'int\nf(SV *, char* /*CLASS*/, unused = 1)\n  CODE:\n    XSRETURN_EMPTY;',
  'TYPEMAP: <<E\nS T_S\nINPUT\nT_S\n\t$var = SvPV($arg, STRLEN_length_of_$var)\nE\n\nvoid\nf(S s = 0, int length(s))',
];

function unmark(marked) {
  const lines = `${MODULE}${marked}\n`.split('\n');
  const index = lines.findIndex((line) => line.startsWith('!'));
  lines[index] = lines[index].slice(1);
  return { xs: lines.join('\n'), place: { file: 'Demo.xs', line: index + 1, source: lines[index] } };
}

const withoutHints = (diagnostics) => diagnostics.map(({ hint, ...rest }) => rest);

async function failure(translation) {
  const error = await translation.then(
    () => assert.fail('it translated'),
    (thrown) => thrown,
  );
  assert.ok(error instanceof XsError, error);
  return error;
}

for (const [marked, message, hint = /\w/] of ERRORS) {
  test(`error: ${message}`, async (t) => {
    const { xs, place } = unmark(marked);
    const { diagnostics } = await failure(translate(t, xs));
    assert.deepEqual(withoutHints(diagnostics), [{ severity: 'error', message, ...place }]);
    assert.match(diagnostics[0].hint, hint);
  });
}

for (const [marked, message] of WARNINGS) {
  test(`warning: ${message}`, async (t) => {
    const { xs, place } = unmark(marked);
    assert.deepEqual(withoutHints((await translate(t, xs)).warnings), [{ severity: 'warning', message, ...place }]);
  });
}

test('odd XS that xsubpp turns into working C draws no message', async (t) => {
  for (const xs of ACCEPTED) assert.deepEqual((await translate(t, MODULE + xs)).warnings, [], xs);
});

test('a file with no MODULE line is passed on as C, with a warning', async (t) => {
  const { code, warnings } = await translate(t, 'int n;\n');
  assert.match(Buffer.from(code).toString(), /^int n;$/m);
  assert.match(warnings[0].message, /no MODULE line/);
});

test('a binary file is refused', (t) => assert.rejects(translate(t, '\x7fELF\0\0\0'), /not a text file/));

test('a perl with no typemap is named as the cause, once', async (t) => {
  const { diagnostics } = await failure(translate(t, `${MODULE}int\nf(long a)\n`, { target: { inc: [] } }));
  assert.deepEqual(
    diagnostics.map(({ message }) => message),
    ["no typemap for the type 'long', because perl's own typemap is missing"],
  );
});

test('one run reports errors of every stage and file, in order', async (t) => {
  const xs = `${MODULE}Wanted\nf()\n\nFALLBACK: 2\n\nINCLUDE: more.xsh\n`;
  const error = await failure(translate(t, xs, { files: { 'more.xsh': '#endif\n' } }));
  assert.equal(error.errorCount, 3);
  assert.deepEqual(
    error.diagnostics.map(({ file, line }) => `${file}:${line}`),
    ['Demo.xs:3', 'Demo.xs:6', 'more.xsh:1'],
  );
  assert.equal(error.message, ['3 errors in Demo.xs', ...error.diagnostics.map(formatDiagnostic)].join('\n'));
});

test('a diagnostic shows its place, source line and hint, and no control character', () => {
  const diagnostic = {
    severity: 'error',
    message: 'bad',
    file: 'A.xs',
    line: 7,
    source: '\tx\x1b[2J',
    hint: 'mend it',
  };
  assert.equal(formatDiagnostic(diagnostic), 'A.xs:7: error: bad\n     7 | \tx?[2J\n  hint: mend it');
});

test('reporting stops at 50 errors', async (t) => {
  const error = await failure(translate(t, MODULE + '#endif\n'.repeat(1000)));
  assert.match(error.message, /^stopped after 50 errors/);
});

test('includes that form a cycle, nest too deep or are too many are refused', async (t) => {
  const chain = (length, text) => Object.fromEntries(Array.from({ length }, (_, n) => [`${n}.xsh`, text(n)]));
  const cases = [
    [chain(2, (n) => `INCLUDE: ./${1 - n}.xsh\n`), /includes itself/],
    [chain(70, (n) => `INCLUDE: ${n + 1}.xsh\n`), /nested more than 64 deep/],
    [{ ...chain(40, (n) => `INCLUDE: ${n + 1}.xsh\n`.repeat(2)), '40.xsh': '' }, /more than 10000 includes/],
  ];
  for (const [files, message] of cases) {
    await assert.rejects(translate(t, `${MODULE}INCLUDE: 0.xsh\n`, { files }), message);
  }
});
