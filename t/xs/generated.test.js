// Seeded random XSUBs, built by both translators, must behave alike.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { buildModule, HEADERS, MODULE } from '../support/xs.js';

const XSUB_COUNT = 150;

/** For each C type: how to get a number from a variable, and how to make a value from the number `n`. */
const TYPES = {
  int: { read: (name) => name, make: '(int)n' },
  'unsigned long': { read: (name) => name, make: '(unsigned long)n' },
  double: { read: (name) => `(long)${name}`, make: 'n / 4.0' },
  bool: { read: (name) => name, make: 'n % 2' },
  char: { read: (name) => name, make: "'a' + labs(n) % 26" },
  'const char *': { read: (name) => `(long)strlen(${name})`, make: '&"abcdef"[labs(n) % 6]' },
  'SV *': { read: (name) => `SvOK(${name})`, make: 'sv_2mortal(newSViv(n))', returned: 'newSViv(n)' },
  'AV *': { read: (name) => `av_len(${name})`, make: 'get_av("list", GV_ADD)' },
  'Thing *': { read: (name) => `*${name}`, make: '&thing' },
};
const type = fc.constantFrom(...Object.keys(TYPES));

const parameter = fc.record({
  type,
  direction: fc.constantFrom('', '', '', 'IN', 'OUT', 'IN_OUT', 'OUTLIST', 'IN_OUTLIST'),
  optional: fc.boolean(),
  measured: fc.boolean(),
  ansi: fc.boolean(),
});

const xsub = fc.record({
  returns: fc.oneof(type, type, fc.constant('void')),
  parameters: fc.array(parameter, { maxLength: 4 }),
  body: fc.constantFrom('call', 'CODE', 'PPCODE'),
  ellipsis: fc.boolean(),
  alias: fc.boolean(),
  prototypes: fc.boolean(),
  scoped: fc.boolean(),
  postcall: fc.boolean(),
  guard: fc.constantFrom('', '', '', '#if 1', '#if 0'),
});

/** Drops the combinations for which xsubpp writes no working C. */
function workable({ parameters, body, ...rest }) {
  let mayBeOptional = true;
  const fixed = parameters.toReversed().map((given, index) => {
    const direction = body === 'PPCODE' ? '' : given.direction;
    mayBeOptional &&= given.optional && direction === '';
    const measured = given.measured && given.type === 'const char *' && direction === '' && !mayBeOptional;
    return { ...given, name: `p${index}`, direction, optional: mayBeOptional, measured, ansi: given.ansi || measured };
  });
  return { ...rest, body, parameters: fixed.toReversed() };
}

function writeXsub(name, { returns, parameters, body, ellipsis, alias, prototypes, scoped, postcall, guard }) {
  const isWritten = ({ direction }) => direction.includes('OUT');
  const lengthOf = (p) => `XSauto_length_of_${p.name}`;
  const logic = (at) => [
    'n = 1;',
    ...parameters
      .filter(({ direction }) => !direction.startsWith('OUT'))
      .map((p) => `n = n * 3 + ${TYPES[p.type].read(at(p))}${p.measured ? ` + ${lengthOf(p)}` : ''};`),
    ...parameters.filter(isWritten).map((p) => `${at(p)} = ${TYPES[p.type].make};`),
  ];
  const result = returns === 'void' ? undefined : (TYPES[returns].returned ?? TYPES[returns].make);
  const cParameters = parameters.map(
    (p) => `${p.type} ${isWritten(p) ? '*' : ''}${p.name}${p.measured ? `, int ${lengthOf(p)}` : ''}`,
  );
  const cBody = [...logic((p) => (isWritten(p) ? `(*${p.name})` : p.name)), result ? `return ${result};` : ''];
  const signature = parameters.map((p) => {
    const fallback = p.optional ? ` = ${TYPES[p.type].make}` : '';
    return `${p.direction} ${p.ansi ? p.type : ''} ${p.name}${fallback}${p.measured ? `, int length(${p.name})` : ''}`;
  });
  const inline = logic((p) => p.name);
  const sections = {
    call: [],
    CODE: ['CODE:', ...inline, result ? `RETVAL = ${result};` : ''],
    PPCODE: ['PPCODE:', ...inline, 'mXPUSHi(n);', `mXPUSHi(${alias ? 'ix' : 'items'});`],
  };
  const lines = [
    ...parameters.filter(({ ansi }) => !ansi).map((p) => `${p.type} ${p.name}`),
    ...(alias ? ['ALIAS:', `${name}_alias = 2`] : []),
    ...sections[body],
    ...(postcall && body !== 'PPCODE' ? ['POSTCALL:', 'if (n % 5 == 0) XSRETURN_UNDEF;'] : []),
    ...(result && body === 'CODE' ? ['OUTPUT:', 'RETVAL'] : []),
  ];
  const header = `${scoped && !postcall ? 'SCOPE: ENABLE\n' : ''}${returns}\n${name}(${[...signature, ...(ellipsis ? ['...'] : [])]})`;
  return {
    c: `static ${returns} ${name}(${cParameters.join(', ') || 'void'}) { ${cBody.join(' ')} }\n`,
    xs: `PROTOTYPES: ${prototypes ? 'ENABLE' : 'DISABLE'}\n\n${guard}\n${header}\n  ${lines.join('\n  ')}\n\n${guard && '#endif'}\n\n`,
  };
}

const FITTING = { 'AV *': '[1, 2]', 'Thing *': 'thing()' };

/** Calls with every number of arguments, of the right types and of wrong ones, and shows what became of them. */
function callsOf(name, { parameters, alias }) {
  const passed = parameters.filter(({ direction }) => direction !== 'OUTLIST');
  const fitting = [...passed.map((p, index) => FITTING[p.type] ?? `"${index + 2}.5\\0x"`), '9'];
  const lists = [...fitting.keys(), fitting.length].map((count) => fitting.slice(0, count));
  lists.push(
    passed.map(() => 'undef'),
    passed.map(() => '-7'),
  );
  const show = (called, list) => `my @a = (${list}); my @r = &${called}(@a); map { ref || $_ } @r, "|", @a`;
  return [name, ...(alias ? [`${name}_alias`] : [])].flatMap((called) => [
    `prototype "Demo::${called}"`,
    ...lists.map((list) => show(called, list)),
  ]);
}

test('generated XSUBs behave as they do under xsubpp', async (t) => {
  const xsubs = fc.sample(xsub, { seed: Number(process.env.XS_SEED ?? 5036), numRuns: XSUB_COUNT }).map(workable);
  const written = xsubs.map((description, index) => writeXsub(`f${index}`, description));
  const source = [
    `${HEADERS}typedef int Thing;\nstatic Thing thing = 11;\nstatic long n;\n`,
    ...written.map(({ c }) => c),
    `${MODULE}Thing *\nthing()\n  CODE:\n    RETVAL = &thing;\n  OUTPUT:\n    RETVAL\n\n`,
    ...written.map(({ xs }) => xs),
  ].join('');
  const files = { 'Demo.xs': source, typemap: 'Thing * T_PTROBJ\n' };
  const calls = xsubs.flatMap((description, index) => callsOf(`f${index}`, description));
  const ours = await buildModule(t, 'modmake', files);
  const theirs = await buildModule(t, 'xsubpp', files);
  const labelled = (module) => module.evaluate(calls).map((result, index) => `${calls[index]} => ${result}`);
  const expected = labelled(theirs);
  assert.deepEqual(labelled(ours), expected);
  assert.deepEqual(ours.exportedSymbols(), theirs.exportedSymbols());
  for (const outcome of [
    /=> died: Usage/,
    /=> died: .*Expected p\d to be of type ThingPtr/,
    /=> \d+,\d+,\|/,
    /=> \$+;/,
  ]) {
    assert.ok(
      expected.some((line) => outcome.test(line)),
      `no call matched ${outcome}`,
    );
  }
});
