import { writeFiles } from '../t/support/helpers.js';
import { mainModule, makefilePl } from './pure-inputs.js';

const PERL_HEADERS = '#define PERL_NO_GET_CONTEXT\n#include "EXTERN.h"\n#include "perl.h"\n#include "XSUB.h"\n';

/** The usual shapes of an XSUB. Each can be called with two numbers. */
const XSUB_SHAPES = [
  (n) => `int
add_${n}(a, b)
    int a
    int b
  CODE:
    RETVAL = a + b + ${n};
  OUTPUT:
    RETVAL
`,
  (n) => `double
scale_${n}(double x, double factor = 2.5)
  CODE:
    RETVAL = x * factor + ${n};
  OUTPUT:
    RETVAL
`,
  (n) => `SV *
label_${n}(text, ...)
    const char *text
  PREINIT:
    int number = ${n};
  CODE:
    RETVAL = newSVpvf("%s:%d:%d", text, number, (int)items);
  OUTPUT:
    RETVAL
`,
  (n) => `void
pair_${n}(IV left, UV right)
  PPCODE:
    EXTEND(SP, 2);
    mPUSHi(left + ${n});
    mPUSHu(right);
`,
  (n) => `bool
above_${n}(left, right)
    long left
    SV *right
  ALIAS:
    below_${n} = 1
  CODE:
    RETVAL = ix ? left < SvIV(right) : left > SvIV(right);
  OUTPUT:
    RETVAL
`,
];

/** The XS of Bench::Native. */
export function xsSource(xsubCount, declarations = '') {
  const xsubs = Array.from({ length: xsubCount }, (_, index) => XSUB_SHAPES[index % XSUB_SHAPES.length](index));
  return `${PERL_HEADERS}${declarations}
MODULE = Bench::Native    PACKAGE = Bench::Native

PROTOTYPES: DISABLE

${xsubs.join('\n')}`;
}

/** Perl code that prints what every XSUB of a loaded Bench::Native returns. */
export const CALL_EVERY_XSUB = `
print "$_: @{[ Bench::Native->can($_)->(3, 4) ]}\\n" for grep /_\\d+$/, sort keys %Bench::Native::;`;

function helperSource(number) {
  const functions = Array.from(
    { length: 8 },
    (_, index) => `
IV part${number}_${index}(pTHX_ IV count)
{
    AV *values = newAV();
    IV i, total = 0;
    for (i = 0; i < count; i++) av_push(values, newSViv(i * ${number + index}));
    for (i = 0; i <= av_len(values); i++) total += SvIV(*av_fetch(values, i, 0));
    SvREFCNT_dec((SV *)values);
    return total;
}
`,
  );
  return PERL_HEADERS + functions.join('');
}

/** Writes Bench::Native: one XS file of five XSUBs, and one more that calls each of `cFileCount` C files. */
export function writeXsDistribution(folder, cFileCount) {
  const numbers = Array.from({ length: cFileCount }, (_, index) => index);
  const declarations = numbers.map((number) => `IV part${number}_0(pTHX_ IV count);\n`).join('');
  const callers = numbers.map(
    (number) => `
IV
part_${number}(IV count, ...)
  CODE:
    RETVAL = part${number}_0(aTHX_ count);
  OUTPUT:
    RETVAL
`,
  );
  writeFiles(folder, {
    'Makefile.PL': makefilePl('Bench::Native', "OBJECT        => '$(O_FILES)',"),
    'lib/Bench/Native.pm': mainModule('Bench::Native', 'require XSLoader;\nXSLoader::load(__PACKAGE__, $VERSION);'),
    'Native.xs': xsSource(5, declarations) + callers.join(''),
    ...Object.fromEntries(numbers.map((number) => [`part${number}.c`, helperSource(number)])),
  });
}
