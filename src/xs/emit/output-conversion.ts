// Writes the C that returns values to Perl: updated arguments, RETVAL, and OUTLIST values.

import { memoize } from '../../support/memoize.ts';
import { packedArray, splitAtCommas, typeInC } from '../c-text.ts';
import type { Xsub } from '../syntax.ts';
import {
  ARRAY_ELEMENT,
  type EmitContext,
  findTemplate,
  findXsType,
  INDENT,
  namesOfType,
  type TypedValue,
  templateVariables,
} from './emit-context.ts';

const SETTER = /^\s*sv_set(iv|uv|nv|pv|pvn)\s*\(\s*(?:\(\s*SV\s*\*\s*\)\s*)?\$arg\s*,(.*)\)\s*;$/s;
const PUSH_MACROS: Readonly<Record<string, string>> = { iv: 'PUSHi', uv: 'PUSHu', nv: 'PUSHn', pvn: 'PUSHp' };

const ASSIGNS = /^\s*RETVALSV\s*=/;
const ASSIGNS_IMMORTAL = /^\tRETVALSV\s*=\s*(?:boolSV\(|&PL_sv_(?:yes|no|undef)\s*;)/;
const ASSIGNS_SLOT = /^\s*ST\(\d+\)\s*=(?!=)/;
const ASSIGNS_NEW_SV = /^\s*ST\(\d+\) = new(?:RV(?:_inc)?|SV(?:[iunp]v|pv[nf]|sv))\([^;]*;$/;

/** An OUTPUT template that only sets a number or a string, so the value can be returned in TARG (the op's target). */
export interface TargetSetter {
  kind: string;
  /** The template of the setter's arguments after the first. */
  operands: string;
}

const readSetter = memoize((template): TargetSetter | undefined => {
  const [, kind, operands = ''] = SETTER.exec(template) ?? [];
  // Authors' code may depend on whether xsubpp declares TARG, so use its test, which sees only parentheses and commas.
  const count = splitAtCommas(operands.replace(/[^(),]/g, ''))?.length;
  return kind && (count === 1 || count === 2) ? { kind, operands: operands.trim() } : undefined;
});

export function targetSetter({ typemaps, options }: EmitContext, ctype: string): TargetSetter | undefined {
  return options.optimize === false ? undefined : readSetter(typemaps.getOutputmap({ ctype })?.code ?? '');
}

const CASTS_TO_TYPE = /\(\s*(?:const\s+)?\$\{?type\b\}?[\s*]*\)/;
const USES_TYPE_AS_TEXT = /"[^"\s]*\$\{?type\b|\$\{\W|@\{/;

/** Before xsubpp 3.50, `$type` kept its `::`. That is not valid C, but a template may use it as a Perl class name. */
function typeFor({ dialect, options }: EmitContext, template: string, type: string): string {
  if (!type.includes(':') || options.hiertype) return type;
  const wantsPerlName = !dialect.outputTypeIsForC && USES_TYPE_AS_TEXT.test(template) && !CASTS_TO_TYPE.test(template);
  return typeInC(type, wantsPerlName);
}

function expand(context: EmitContext, xsub: Xsub, template: string, value: TypedValue, arg: string, position: number) {
  const variables = templateVariables(xsub, value, typeFor(context, template, value.type), arg, position);
  return context.templates.expand(template, 'none', variables, value.line);
}

/** Returns undefined after reporting an error. `isList` means that the template fills the stack itself. */
function outputTemplate(context: EmitContext, value: TypedValue): { template: string; isList: boolean } | undefined {
  const template = findTemplate(context, 'OUTPUT', findXsType(context, value), value);
  if (template === undefined) return undefined;
  if (!template.includes(ARRAY_ELEMENT)) return { template, isList: false };
  const element = { ...value, type: namesOfType(value.type).subtype };
  const conversion = findTemplate(context, 'OUTPUT', findXsType(context, element), element)
    ?.replaceAll('ntype', 'subtype')
    .replaceAll('$arg', `ST(ix_${value.name})`)
    .replaceAll('$var', `${value.name}[ix_${value.name}]`);
  if (conversion === undefined) return undefined;
  return { template: template.replace(ARRAY_ELEMENT, () => conversion), isList: true };
}

function outputConversion(context: EmitContext, xsub: Xsub, value: TypedValue, position: number): string {
  const slot = `ST(${position})`;
  const array = packedArray(namesOfType(value.type).tidy);
  if (array) return `${INDENT}sv_setpvn(${slot}, (char *)${value.name}, ${array.count} * sizeof(${array.element}));`;
  return expand(context, xsub, outputTemplate(context, value)?.template ?? '', value, slot, position);
}

/** Copies a variable back into the caller's argument. */
export function updateArgument(context: EmitContext, xsub: Xsub, value: TypedValue, position: number): void {
  context.out.line(outputConversion(context, xsub, value, position));
}

/** Adds an OUTLIST value to the results. */
export function pushResult(context: EmitContext, xsub: Xsub, value: TypedValue, position: number): void {
  const code = outputConversion(context, xsub, value, position);
  context.out.line(`${INDENT}PUSHs(sv_newmortal());\n${code}`);
  // If the code replaces the mortal with another SV, that SV must be made mortal too, or it leaks.
  const replacesMortal = (context.dialect.freesOutlistValues ? ASSIGNS_SLOT : ASSIGNS_NEW_SV).test(code);
  if (replacesMortal) context.out.line(`${INDENT}sv_2mortal(ST(${position}));`);
}

export function returnInTarget(
  context: EmitContext,
  xsub: Xsub,
  value: TypedValue,
  setter: TargetSetter,
  rewind: boolean,
) {
  const { out } = context;
  const operands = expand(context, xsub, setter.operands, value, 'TARG', 0);
  const push = PUSH_MACROS[setter.kind];
  if (!push) out.line(`${INDENT}sv_setpv(TARG, ${operands});`);
  if (rewind) out.line(`${INDENT}XSprePUSH;`);
  out.line(push ? `${INDENT}${push}(${operands});` : `${INDENT}PUSHTARG;`);
}

/** Puts RETVAL in ST(0), in an SV that perl will free. */
export function returnInNewSv(context: EmitContext, xsub: Xsub, value: TypedValue): void {
  const { out } = context;
  if (packedArray(value.type)) {
    out.line(`${INDENT}ST(0) = sv_newmortal();\n${outputConversion(context, xsub, value, 0)}`);
    return;
  }
  const found = outputTemplate(context, value);
  if (!found) return;
  const code = expand(context, xsub, found.template, value, found.isList ? 'ST(0)' : 'RETVALSV', 0);
  if (found.isList || ASSIGNS_IMMORTAL.test(code)) {
    out.line(code.replaceAll('RETVALSV', 'ST(0)'));
    return;
  }
  const assigns = ASSIGNS.test(code);
  if (assigns && value.type === 'SV *') {
    const inPlace = code.replaceAll('RETVALSV', 'RETVAL');
    if (inPlace.trim() !== 'RETVAL = RETVAL;') out.line(inPlace);
    out.line(`${INDENT}RETVAL = sv_2mortal(RETVAL);\n${INDENT}ST(0) = RETVAL;`);
    return;
  }
  const inner = `${INDENT}    `;
  out.line(`${INDENT}{\n${inner}SV * RETVALSV;`);
  out.line(
    assigns ? `${code}\n${inner}RETVALSV = sv_2mortal(RETVALSV);` : `${inner}RETVALSV = sv_newmortal();\n${code}`,
  );
  out.line(`${inner}ST(0) = RETVALSV;\n${INDENT}}`);
}
