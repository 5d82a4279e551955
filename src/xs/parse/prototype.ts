import type { Reporter } from '../diagnostics.ts';
import type { Xsub } from '../syntax.ts';

/** The prototype that follows from an XSUB's parameters. */
export function derivePrototype({ signature, bodies, perlName }: Xsub, reporter: Reporter): string {
  const { parameters, minArguments, maxArguments, ellipsis, line } = signature;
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
  if (hasOptional) slots.splice(minArguments, 0, ';');
  if (ellipsis) slots.push(hasOptional ? '@' : ';@');
  return slots.join('');
}
