import { typeInC } from '../c-text.ts';
import type { Signature, Xsub } from '../syntax.ts';
import { emitBody, returnsFirstSlot } from './body.ts';
import type { EmitContext } from './context.ts';

const EXCEPTION_HANDLERS = String.raw`    BEGHANDLERS
    CATCHALL
        sprintf(errbuf, "%s: %s\tpropagated", Xname, Xreason);
    ENDHANDLERS`;

function wrongCount({ minArguments: least, maxArguments: most, ellipsis }: Signature): string | undefined {
  if (ellipsis) return least > 0 ? `items < ${least}` : undefined;
  return least === most ? `items != ${least}` : `items < ${least} || items > ${most}`;
}

/** A default is C already, so its other escapes stay as they are. */
function escapeQuotes(usage: string): string {
  if (!usage.includes('"')) return usage;
  return usage.replace(/\\.|"/g, (text) => (text.endsWith('"') ? text.replace(/./g, '\\$&') : text));
}

function countCheck(signature: Signature): string {
  const condition = wrongCount(signature);
  if (!condition) return '    PERL_UNUSED_VAR(cv);\n    PERL_UNUSED_VAR(items);';
  const shown = signature.parameters.filter(({ position }) => position !== undefined).map(({ usage }) => usage);
  if (signature.ellipsis) shown.push('...');
  return `    if (${condition})\n        croak_xs_usage(cv, "${escapeQuotes(shown.join(', '))}");`;
}

/** The prototype that Perl gets for an XSUB, if any. */
export function prototypeOf({ typemaps, reporter }: EmitContext, xsub: Xsub): string | undefined {
  if (xsub.prototype !== true) return xsub.prototype === false ? undefined : xsub.prototype;
  const { parameters, minArguments: least, maxArguments: most, ellipsis, line } = xsub.signature;
  // xsubpp marks an argument's place in the C call as well as its place on the stack. The two differ after an
  // OUTLIST or length() parameter, and callers are compiled against the result, so it is kept.
  const slots: string[] = parameters.map(({ position }) => (position === undefined ? '' : '$'));
  for (const { name, type } of xsub.bodies.flatMap((body) => body.variables)) {
    const position = parameters.find((parameter) => parameter.name === name)?.position;
    if (position !== undefined) slots[position] = typemaps.getTypemap(type)?.prototype ?? '$';
  }
  if (least === most && slots.filter(Boolean).length > most) {
    const message = `the prototype of ${xsub.perlName} asks for more arguments than it takes, as xsubpp's does`;
    reporter.warn(line, message, 'give it a PROTOTYPE: line');
  }
  if (least < most) slots.splice(least, 0, ';');
  if (ellipsis) slots.push(least < most ? '@' : ';@');
  return slots.join('');
}

export function emitXsub(context: EmitContext, xsub: Xsub): void {
  const { out, options } = context;
  const { signature, bodies } = xsub;
  const header = `XS_EUPXS(XS_${xsub.symbol})`;
  const pushes = bodies.some(({ action }) => action.kind === 'PPCODE');
  out.line(`\n${signature.externC ? 'extern "C"\n' : ''}${header};\n${header}\n{\n    dVAR; dXSARGS;`);
  if (xsub.aliases) out.line('    dXSI32;');
  if (xsub.interface) out.line(`    dXSFUNCTION(${typeInC(signature.returnType, options.hiertype ?? false)});`);
  if (options.except) out.line("    char errbuf[1024];\n    *errbuf = '\\0';");
  out.line(countCheck(signature));
  if (pushes) out.line('    PERL_UNUSED_VAR(ax);\n    SP -= items;');
  for (const body of bodies) {
    const choice = `${body === bodies[0] ? '' : 'else '}${body.condition && `if (${body.condition})`}`;
    if (choice !== '') out.line(`    ${choice.trimEnd()}`);
    out.line(options.except ? '    TRY {' : '    {');
    emitBody(context, xsub, body);
    out.line(options.except ? `    }\n${EXCEPTION_HANDLERS}` : '    }');
  }
  if (options.except) out.line('    if (errbuf[0])\n        Perl_croak(aTHX_ "%s", errbuf);');
  const listed = signature.parameters.filter(({ direction }) => direction.endsWith('OUTLIST')).length;
  const results = listed + (returnsFirstSlot(xsub) ? 1 : 0);
  if (!pushes) out.line(results > 0 ? `    XSRETURN(${results});` : '    XSRETURN_EMPTY;');
  out.line('}');
}
