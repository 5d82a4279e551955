import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needs } from '../support/helpers.js';
import { buildModule, HEADERS, MODULE } from '../support/xs.js';

const TRANSLATORS = ['modmake', 'xsubpp'];

/** Each row is a name, a Perl expression, and its results joined by commas. */
async function checkRows(t, module, rows) {
  const results = module.evaluate(rows.map(([, expression]) => expression));
  for (const [index, [name, , expected]] of rows.entries()) {
    await t.test(name, () => assert.equal(results[index], expected));
  }
}

const COUNTING_TIE = 'sub Tie::TIESCALAR { bless [], "Tie" } sub Tie::STORE { $_[0][0]++ } sub Tie::FETCH { 0 }';

const KEYWORD_ROWS = [
  ['MODULE, PACKAGE and PREFIX', 'Demo::add(1, 2), defined &demo_add', '3,'],
  ['BOOT', '$Demo::booted', '2'],
  ['a default', 'add(1)', '11'],
  ['a default with a comma, and NO_INIT as one', 'greet(), greet("hi"), greet("hi", 1)', 'hello, (you),hi,set'],
  ['the usage message', 'add()', 'died: Usage: Demo::add(a, b = 10)'],
  ['usage with quotes', 'greet(1, 2, 3)', 'died: Usage: Demo::greet(greeting= "hello, (you)", unset= NO_INIT)'],
  ['usage with an ellipsis', 'count_down()', 'died: Usage: Demo::count_down(from, ...)'],
  ['a one-line ANSI signature', 'subtract(5, 3)', '2'],
  ['C_ARGS', 'reversed(5, 3)', '-2'],
  ['& and OUTPUT', 'my $n = 4; twice($n); $n', '8'],
  ['NO_INIT', 'use warnings FATAL => "all"; my $n; fill($n); $n', '42'],
  ['length()', 'last_byte("a\\0b")', '98'],
  ['OUTLIST', 'divide(17, 5)', '3,2'],
  [
    'IN, OUT, IN_OUT and IN_OUTLIST',
    'my ($o, $io, $b) = (0, 1, 5); directions(3, $o, $io, $b), $o, $io, $b',
    '15,3,4,5',
  ],
  ['NO_OUTPUT', 'scalar(() = status(0))', '0'],
  ['POSTCALL', 'status(3)', 'died: status 3'],
  ['array()', 'unpack "i*", triple()', '1,2,3'],
  ['the three kinds of initialiser', 'initialisers(1, 20, 3)', '128'],
  ['PREINIT, INPUT, CODE, POD and #if inside an XSUB', 'stages(10, 3)', '1024'],
  ['INIT', 'stages(1, -1)', 'undef'],
  ['CLEANUP, and OUTPUT with its own code', 'cleanups()', '1 cleanups'],
  ['PPCODE and ...', 'count_down(3, "x")', '2,3,2,1'],
  ['a void XSUB that sets ST(0)', 'old_style()', '7'],
  ['NOT_IMPLEMENTED_YET', 'unwritten(1)', 'died: Demo::unwritten: not implemented yet'],
  [
    'SETMAGIC',
    `${COUNTING_TIE} my @t = (tie(my $l, "Tie"), tie(my $q, "Tie")); store($l, $q); map $_->[0], @t`,
    '1,undef',
  ],
  ['ALIAS', 'which(), one(), Other::five()', '0,1,5'],
  ['a type error names the alias', 'one(1)', 'died: one: list is not an ARRAY reference'],
  ['a type error names the XSUB', 'same_list(1)', 'died: Demo::same_list: list is not an ARRAY reference'],
  ['INTERFACE', 'multiply(3, 4), defined &by_name', '12,'],
  ['INTERFACE_MACRO', 'first(3, 4), second(3, 4)', '7,12'],
  ['CASE', 'measure(6, 7), measure("four")', '42,4'],
  ['SCOPE', 'depth_scoped() - depth()', '1'],
  ['ATTRS', 'require attributes; slot() = 9; $Demo::slot, attributes::get(\\&slot)', '9,lvalue'],
  ['TYPEMAP, with Perl code in its templates', 'kelvin(20)', '293 KELVIN'],
  ['T_ARRAY', 'scale(2, 1, 2, 3)', '2,4,6'],
  ['a function pointer', 'apply()', '7'],
  ['#if between XSUBs', 'branch(), defined &absent', '2,'],
  ['INCLUDE of a file', 'included()', 'included'],
  ['INCLUDE of a command', 'piped()', 'piped'],
  ['INCLUDE_COMMAND', 'commanded()', 'commanded'],
  ['PROTOTYPES', 'map prototype($_), qw(Demo::add Demo::derived)', 'undef,$;$@'],
  ['PROTOTYPE', 'map prototype("Demo::$_"), qw(explicit empty without)', '\\@;$,,undef'],
  ['OVERLOAD', 'my $c = Demo::Counter->new(6); "<$c>"', '<6>'],
  ['FALLBACK', 'Demo::Counter->new(6) * 7', '42'],
  [
    'an object of the wrong class',
    'Demo::Counter::value(1)',
    'died: Demo::Counter::value: Expected self to be of type Demo::Counter; got scalar 1 instead',
  ],
  [
    'DESTROY does not check the class',
    'my $c = bless Demo::Counter->new(8), "Else"; Demo::Counter::DESTROY($c); $Demo::destroyed',
    '8',
  ],
  ['a returned SV is freed', 'my $list = []; fresh($list) for 1 .. 3; Internals::SvREFCNT(@$list)', '1'],
  ['a returned reference is freed', 'my $list = []; same_list($list) for 1 .. 3; Internals::SvREFCNT(@$list)', '1'],
];

const CLASS_XS = `${HEADERS}
namespace shapes {
  class Square {
    int side;
  public:
    static int alive;
    Square(int side) : side(side) { alive++; }
    ~Square() { alive--; }
    int area() const { return side * side; }
    void grow(int by) { side += by; }
    static int count() { return alive; }
  };
  int Square::alive = 0;
}
${MODULE}PROTOTYPES: DISABLE

TYPEMAP: <<END
shapes::Square * T_SQUARE
const shapes::Square * T_SQUARE
INPUT
T_SQUARE
\t$var = INT2PTR($type, SvIV(SvRV($arg)))
OUTPUT
T_SQUARE
\tsv_setref_pv($arg, CLASS, $var);
END

shapes::Square *
shapes::Square::new(int side)

int
shapes::Square::area() const

void
shapes::Square::grow(int by)

static int
shapes::Square::count()

void
shapes::Square::DESTROY()
`;

const FLAGS_XS = `${HEADERS}#include <setjmp.h>
static jmp_buf handler;
static const char *Xname = "Range", *Xreason = "negative";
#define TRY if (!setjmp(handler))
#define BEGHANDLERS else {
#define CATCHALL
#define ENDHANDLERS }
typedef int OUT;
static int half(int n) { if (n < 0) longjmp(handler, 1); return n / 2; }
${MODULE}int
my_half(OUT n)
`;

for (const translator of TRANSLATORS) {
  test(`every keyword, translated by ${translator}`, async (t) => {
    const module = await buildModule(t, translator, {
      'Demo.xs': readFileSync(join(import.meta.dirname, 'fixtures', 'Keywords.xs')),
      'included.xsh': 'const char *\nincluded()\n  CODE:\n    RETVAL = "included";\n  OUTPUT:\n    RETVAL\n',
    });
    await checkRows(t, module, KEYWORD_ROWS);
    await t.test('EXPORT_XSUB_SYMBOLS', () =>
      assert.deepEqual(module.exportedSymbols(), ['XS_Demo_exported', 'boot_Demo']),
    );
    await t.test('the version is checked', () => {
      assert.throws(() => module.evaluate(['1'], '2.0'), /object version 1.0 does not match/);
    });
  });

  test(`C++ methods and -hiertype, translated by ${translator}`, needs('g++', ['g++', '--version']), async (t) => {
    const options = { flags: ['-C++', '-hiertype'], compiler: 'g++' };
    await checkRows(t, await buildModule(t, translator, { 'Demo.xs': CLASS_XS }, options), [
      ['new, a method and a const method', 'my $s = Demo->new(2); $s->grow(1); $s->area', '9'],
      ['a static method and DESTROY', 'my $s = Demo->new(1); my $n = Demo->count; undef $s; $n, Demo->count', '1,0'],
      ['usage', 'grow()', 'died: Usage: Demo::grow(THIS, by)'],
    ]);
  });

  test(`flags, translated by ${translator}`, async (t) => {
    const flags = ['-except', '-s', 'my_', '-prototypes', '-noversioncheck', '-nooptimize', '-noinout'];
    const module = await buildModule(t, translator, { 'Demo.xs': FLAGS_XS, typemap: 'OUT T_IV\n' }, { flags });
    const results = module.evaluate(['my_half(8)', 'prototype "Demo::my_half"', 'my_half(-1)'], '2.0');
    assert.deepEqual(results, ['4', '$', 'died: Range: negative\tpropagated']);
  });
}

const BEYOND_XSUBPP = `${HEADERS}
static int seven(void) { return 7; }
${MODULE}VERSIONCHECK: DISABLE

#if 0
int
tight()
#elif 1
int
tight()
  CODE:
    RETVAL = 2;
  OUTPUT:
    RETVAL
#endif

int
scoped(a, b)
#ifdef PERL_VERSION
    int a // the first
#else
    char *a
#endif
    int b /* the second */
    int sum
  SCOPE: ENABLE
  CODE:
    SAVEINT(PL_maxsysfd);
    sum = PL_maxsysfd = a + b;
    RETVAL = sum;
  OUTPUT:
    RETVAL

int
stale(a)
    int a
    int gone
  PREINIT:
    int gone = 1;
  ALIAS:
    minus = -1
    again => minus
  CODE:
    RETVAL = ix * a * gone;
  OUTPUT:
    RETVAL

int
call(function)
    int (*)(void) function
  CODE:
    RETVAL = (function ? function : seven)();
  OUTPUT:
    RETVAL

const char *
escapes(const char *text = "a\\tb\\"@c...")
  CODE:
    RETVAL = text;
  OUTPUT:
    RETVAL

void
echo(IN_OUTLIST AV *list)
  CODE:

int
shared(first, second)
    int first ; /* @{[ $v{first} = $arg ]} */
    int second = SvIV($v{first}) + SvIV($arg)
  CODE:
    RETVAL = second;
  OUTPUT:
    RETVAL
`;

test('what perlxs describes and xsubpp 3.45 gets wrong', async (t) => {
  const module = await buildModule(t, 'modmake', { 'Demo.xs': BEYOND_XSUBPP, typemap: 'int (*)(void) T_PTR\n' });
  assert.deepEqual(module.evaluate(['"VERSIONCHECK is off"'], '2.0'), ['VERSIONCHECK is off']);
  await checkRows(t, module, [
    ['#elif, with no blank lines around it', 'tight()', '2'],
    ['SCOPE inside an XSUB; #if, comments and a local in INPUT', 'scoped(20, 22), $^F', '42,2'],
    ['negative and copied aliases; an INPUT line that PREINIT repeats', 'minus(3), again(4)', '-3,-4'],
    ['a function pointer with no default', 'call(0)', '7'],
    ['C escapes in a default', 'escapes()', 'a\tb"@c...'],
    ['an OUTLIST reference is freed', 'my $list = []; echo($list) for 1 .. 3; Internals::SvREFCNT(@$list)', '1'],
    ['%v in initialisers', 'shared(1, 2)', '3'],
  ]);
});

test('generated C draws no warning from the compiler', async (t) => {
  const source = `${HEADERS}${MODULE}void\nnothing(...)\n  PPCODE:\n    (void)0;\n\nint\nabs(int n = 0)\n  OVERLOAD: abs\n`;
  const compilerFlags = ['-Wall', '-Wextra', '-Wmissing-prototypes', '-Werror'];
  const module = await buildModule(t, 'modmake', { 'Demo.xs': source }, { compilerFlags });
  assert.deepEqual(module.evaluate(['Demo::abs(-3)']), ['3']);
});
