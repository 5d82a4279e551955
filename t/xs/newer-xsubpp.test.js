import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { needs, projectRoot, scratch, succeed } from '../support/helpers.js';
import { buildModule, HEADERS, MODULE, target, translate, translateToText } from '../support/xs.js';

const parseXs = (version) => ({ 'ExtUtils/ParseXS.pm': `our $VERSION;\nBEGIN {\n  $VERSION = '${version}';\n}\n` });

/** The system perl, with another version of ExtUtils::ParseXS installed. */
const withXsubpp = (t, version) => ({ ...target, inc: [scratch(t, parseXs(version)), ...target.inc] });

const TYPEMAP = String.raw`
Demo::Count T_COUNT
Demo::Thing T_NAMED
text_t T_TEXT
buffer_t T_BUFFER
other_t T_OTHER
INPUT
T_COUNT
	$var = ($type)SvIV($arg)
T_TEXT
	$var = SvPVutf8_nolen($arg)
T_BUFFER
	$var = SvPV_nolen($arg) /* @{[ $func_args =~ s/\b$var\b/$var, SvCUR($arg)/ ]} */
T_OTHER
	$var = SvPV_nolen($arg) /* @{[ $_pxs->{func_args} .= ', 1000' ]} */
OUTPUT
T_COUNT
	sv_setiv($arg, (IV)($type)$var);
T_NAMED
	sv_setref_iv($arg, "$type", $var);
`;

const XS = `${HEADERS}
typedef int Demo__Count, Demo__Thing;
typedef char *text_t, *buffer_t, *other_t;
static Demo__Count twice(Demo__Count n) { return 2 * n; }
static float half(float x, int *calls) { ++*calls; return x / 2; }
static IV offset(pTHX_ SV *n, long by) { return SvIV(n) + by; }
static int seven(void) { return 7; }
static int sizes(char *a, int m, char *b, int n, char *c, int k) { return *a + *b + *c ? 10 * m + n + k : 0; }
static int measure(char *text, int length) { return *text ? length : 0; }
static int thing(void) { return 1; }

${MODULE}REQUIRE: 3.48

Demo::Count
counting(Demo::Count n)
  INTERFACE: twice

float
floating(float x, IN_OUTLIST int calls)
  INTERFACE: half

IV
shifting(SV *n, long by)
  INTERFACE: offset
  C_ARGS: aTHX_ n, by + 1

int
constant()
  INTERFACE: seven

int
sizes(buffer_t a, buffer_t b, other_t c)

int
measure(text_t text, int length(text))

Demo::Thing
thing()
  ALIAS:
    synonym = 1
`;

const ROWS = [
  ['twice(21)', '42'],
  ['half(5, 1)', '2.5,2'],
  ['offset(40, 1)', '42'],
  ['seven()', '7'],
  ['sizes("abc", "de", "f")', '1032'],
  ['measure("caf\\xe9")', '5'],
  ['ref synonym()', 'Demo::Thing'],
];

const COMPILERS = [
  ['cc', [], {}],
  ['c++', ['-xc++'], needs('g++', ['c++', '--version'])],
  // As in C23, `()` declares a function that takes nothing.
  ['clang', ['-std=gnu2x', '-DC23'], needs('clang', ['clang', '--version'])],
];

for (const [compiler, flags, options] of COMPILERS) {
  test(`INTERFACE, $type, $func_args and an unused ix compile cleanly with ${compiler}`, options, async (t) => {
    const asC23 = `#ifdef C23
#  undef XSINTERFACE_CVT
#  undef XSINTERFACE_CVT_ANON
#  define XSINTERFACE_CVT(ret, name) ret (*name)(void)
#  define XSINTERFACE_CVT_ANON(ret) ret (*)(void)
#endif\n`;
    const files = { 'Demo.xs': XS.replace(HEADERS, HEADERS + asC23), typemap: TYPEMAP };
    const compilerFlags = [...flags, '-Wall', '-Werror'];
    const module = await buildModule(t, 'modmake', files, { compiler, compilerFlags });
    assert.deepEqual(
      module.evaluate(ROWS.map(([code]) => code)),
      ROWS.map(([, result]) => result),
    );
  });
}

test("the C follows the target perl's version of xsubpp, or a newer one that the file requires", async (t) => {
  const files = {
    'named.map': 'long T_NV\n',
    typemap: `${TYPEMAP}T_OWNED\n\t$arg = $var;\nTYPEMAP\nlist_t T_IV \\@\nowned_t T_OWNED\n`,
  };
  const xsubs = 'PROTOTYPES: ENABLE\n\nDemo::Thing\nf(OUTLIST owned_t a, list_t b, long c = 0, ...)\n';
  const outline = async (version, before = '') => {
    const options = { files, typemap: ['named.map'], target: withXsubpp(t, version) };
    const code = await translateToText(t, MODULE + before + xsubs, options);
    return code.match(/\(long\)Sv\w+|"Demo..Thing"|sv_2mortal\(ST\(1\)|(?<=XS_Demo_f, file, )".*"/g);
  };
  const newest = ['(long)SvNV', '"Demo__Thing"', 'sv_2mortal(ST(1)', '"\\\\@;$@"'];
  assert.deepEqual(await outline('3.45'), ['(long)SvIV', '"Demo::Thing"', '"$;$$@"']);
  assert.deepEqual(await outline('3.51'), ['(long)SvIV', '"Demo__Thing"', '"$;$$@"']);
  assert.deepEqual(await outline('3.57'), newest.with(0, '(long)SvIV'));
  assert.deepEqual(await outline('3.60'), newest);
  assert.deepEqual(await outline('3.16', 'REQUIRE: 3.60\n\n'), newest);
});

test("a make rule's xsubpp sees the ExtUtils::ParseXS that its perl sees", (t) => {
  const cwd = scratch(t, { 'Demo.xs': `${MODULE}void\nf(long n)\n`, 'named.map': 'long T_NV\n' });
  const core = join(target.config.privlibexp, 'ExtUtils/typemap');
  const xsubpp = [join(projectRoot, 'perl/xsubpp'), '-typemap', core, '-typemap', 'named.map', 'Demo.xs'];
  assert.match(succeed(['perl', `-I${scratch(t, parseXs('3.60'))}`, ...xsubpp], { cwd }).stdout, /\(long\)SvNV/);
});

const typemapWith = (code) => ({ typemap: `W T_W\nINPUT\nT_W\n\t$var = ${code}\n` });

test('INPUT code with bare quotes needs no perl', async (t) => {
  const xs = `${MODULE}void\nf(W a)\n`;
  const bare = typemapWith('get($arg, "$ntype", ", ", ${$ALIAS?\\q[name]:\\qq["$pname"]})');
  const perl = { run: () => assert.fail('perl was started') };
  assert.match(await translateToText(t, xs, { files: bare, perl }), /a = get\(ST\(0\), "W", ", ", "Demo::f"\);/);
});

test("INPUT code may close xsubpp's double quotes to run Perl", async (t) => {
  const xs = `${MODULE}void\nf(W a)\n`;
  assert.match(await translateToText(t, xs, { files: typemapWith('" . uc($var) . "') }), /a = A;/);
});

test('AUTHOR_WARNINGS names aliases that share a value by chance', async (t) => {
  const xs = `${MODULE}void\nf()\n  ALIAS:\n    g = 1\n    h => g\n    i = 1 j = 0\n`;
  const warningsWith = async (env) => (await translate(t, xs, { env })).warnings.map(({ message }) => message);
  assert.deepEqual(await warningsWith({ AUTHOR_WARNINGS: '1' }), [
    "'i' has the same value as 'g'",
    "'j' has the same value as 'f'",
  ]);
  assert.deepEqual(await warningsWith({}), []);
});

test("OVERLOAD knows perl's operators, and warns of any other word", async (t) => {
  const known = succeed(['perl', '-Moverload', '-e', 'print join " ", values %overload::ops']).stdout;
  const { warnings } = await translate(t, `${MODULE}void\nf(...)\n  OVERLOAD: ${known.replace('fallback', '')} []\n`);
  assert.deepEqual(
    warnings.map(({ message }) => message),
    ["'[]' is not an operator that perl can overload"],
  );
});

test('the quoted word that ends a TYPEMAP block may end in a space', async (t) => {
  const xs = `${MODULE}TYPEMAP: <<" the end "\ncount_t T_UV\n the end \n\nvoid\nf(count_t n)\n`;
  assert.match(await translateToText(t, xs), /n = \(count_t\)SvUV/);
});
