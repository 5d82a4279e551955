import type { XsReporter } from '../diagnostics.ts';
import type { Parameter, Signature, Xsub } from '../syntax.ts';
import type { Typemaps } from '../typemaps.ts';

function withOptionalPart(marks: string[], { minArguments, maxArguments, ellipsis }: Signature): string {
  const hasOptional = minArguments < maxArguments;
  const rest = ellipsis ? '@' : '';
  return hasOptional ? marks.toSpliced(minArguments, 0, ';').join('') + rest : marks.join('') + (rest && `;${rest}`);
}

/** Builds a prototype with one symbol for each argument: the typemap's symbol for its type, or else `$`. */
export function exactPrototype({ signature, bodies }: Xsub, typemaps: Typemaps): string {
  const variables = bodies.flatMap((body) => body.variables);
  const markFor = ({ name }: Parameter) => {
    const type = variables.findLast((variable) => variable.name === name)?.type;
    return (type && typemaps.getTypemap(type)?.prototype) || '$';
  };
  return withOptionalPart(
    signature.parameters.filter(({ position }) => position !== undefined).map(markFor),
    signature,
  );
}

/** Builds the prototype as xsubpp did before 3.57. */
export function legacyPrototype({ signature, bodies, perlName }: Xsub, reporter: XsReporter): string {
  const { parameters, minArguments, maxArguments, line } = signature;
  // xsubpp puts a `$` at an argument's index in the C call and, if it has a type, at its index on the stack. The two
  // differ after an OUTLIST or length() parameter. We keep this quirk, because callers are compiled against the result.
  const slots: string[] = parameters.map(({ position }) => (position === undefined ? '' : '$'));
  for (const { name, position } of parameters) {
    if (position === undefined || slots[position]) continue;
    if (bodies.some(({ variables }) => variables.some((variable) => variable.name === name))) slots[position] = '$';
  }
  const hasOptional = minArguments < maxArguments;
  if (!hasOptional && slots.join('').length > maxArguments) {
    const message = `the prototype of ${perlName} requires more arguments than the XSUB takes (as with xsubpp)`;
    reporter.warn(line, message, 'add a PROTOTYPE: line to the XSUB');
  }
  return withOptionalPart(slots, signature);
}
