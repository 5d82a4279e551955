import { typeInC } from '../c-text.ts';
import type { Signature, Xsub } from '../syntax.ts';
import type { EmitContext } from './emit-context.ts';
import { emitBody, returnsFirstSlot } from './xsub-body.ts';

const EXCEPTION_HANDLERS = String.raw`    BEGHANDLERS
    CATCHALL
        sprintf(errbuf, "%s: %s\tpropagated", Xname, Xreason);
    ENDHANDLERS`;

function wrongCountCondition({ minArguments: least, maxArguments: most, ellipsis }: Signature): string | undefined {
  if (ellipsis) return least > 0 ? `items < ${least}` : undefined;
  return least === most ? `items != ${least}` : `items < ${least} || items > ${most}`;
}

/** Escapes only quotes. The usage text contains default values, which are already C, so other escapes must stay. */
function escapeQuotes(usage: string): string {
  if (!usage.includes('"')) return usage;
  return usage.replace(/\\.|"/g, (text) => (text.endsWith('"') ? text.replace(/./g, '\\$&') : text));
}

function argumentCountCheck(signature: Signature): string {
  const condition = wrongCountCondition(signature);
  if (!condition) return '    PERL_UNUSED_VAR(cv);\n    PERL_UNUSED_VAR(items);';
  return `    if (${condition})\n        croak_xs_usage(cv, "${escapeQuotes(signature.usage.join(', '))}");`;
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
  out.line(argumentCountCheck(signature));
  if (xsub.aliases) out.line('    PERL_UNUSED_VAR(ix);');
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
