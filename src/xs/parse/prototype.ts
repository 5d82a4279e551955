import type { Reporter } from '../diagnostics.ts';
import type { Parameter, Signature, Xsub } from '../syntax.ts';
import type { Typemaps } from '../typemaps.ts';

function withOptionalPart(marks: string[], { minArguments, maxArguments, ellipsis }: Signature): string {
  const hasOptional = minArguments < maxArguments;
  const rest = ellipsis ? '@' : '';
  return hasOptional ? marks.toSpliced(minArguments, 0, ';').join('') + rest : marks.join('') + (rest && `;${rest}`);
}

/** One mark for each argument: its type's in the typemap, or else `$`. */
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

/** The prototype that follows from an XSUB's parameters, for an xsubpp before 3.57. */
export function derivePrototype({ signature, bodies, perlName }: Xsub, reporter: Reporter): string {
  const { parameters, minArguments, maxArguments, line } = signature;
  // xsubpp marks an argument's place in the C call and, if it has a type, its place on the stack. The two differ
  // after an OUTLIST or length() parameter. Callers are compiled against the result, so it is kept.
  const slots: string[] = parameters.map(({ position }) => (position === undefined ? '' : '$'));
  for (const { name, position } of parameters) {
    if (position === undefined || slots[position]) continue;
    if (bodies.some(({ variables }) => variables.some((variable) => variable.name === name))) slots[position] = '$';
  }
  const hasOptional = minArguments < maxArguments;
  if (!hasOptional && slots.join('').length > maxArguments) {
    const message = `the prototype of ${perlName} asks for more arguments than it takes, as xsubpp's does`;
    reporter.warn(line, message, 'give it a PROTOTYPE: line');
  }
  return withOptionalPart(slots, signature);
}
