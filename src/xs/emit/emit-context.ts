import { memoize } from '../../support/memoize.ts';
import { nearestName } from '../../support/suggest.ts';
import { tidyType } from '../c-text.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { Dialect } from '../dialect.ts';
import type { TemplateVariables } from '../interpolate.ts';
import type { Xsub } from '../syntax.ts';
import type { TemplateExpander } from '../template-expander.ts';
import type { LanguageOptions } from '../translate-options.ts';
import type { Typemaps } from '../typemaps.ts';
import type { CWriter } from './writer.ts';

export interface EmitContext {
  out: CWriter;
  /** The typemaps in effect at the current point in the XS file. */
  typemaps: Typemaps;
  templates: TemplateExpander;
  options: LanguageOptions;
  dialect: Dialect;
  reporter: XsReporter;
}

/** A C variable that is being converted, and the line at which to report errors. */
export interface TypedValue {
  name: string;
  type: string;
  line: SourceLine;
}

export const INDENT = '        ';

/** The placeholder in T_ARRAY's code for the conversion of one element. */
export const ARRAY_ELEMENT = 'DO_ARRAY_ELEM';

/** `ntype` is the type as a class name, and `subtype` its element type. For `intArray *`: `intArrayPtr` and `int`. */
export const namesOfType = memoize((type) => {
  const tidy = tidyType(type);
  const ntype = tidy.includes('*') ? tidy.replace(/ ?\*/g, 'Ptr').replaceAll('()', '') : tidy;
  return { tidy, ntype, subtype: ntype.replace(/Ptr$/, '').replace(/Array$/, '') };
});

export function templateVariables(
  xsub: Xsub,
  value: TypedValue,
  typeInTemplate: string,
  arg: string,
  position: number | undefined,
): TemplateVariables {
  const { ntype, subtype } = namesOfType(value.type);
  return {
    var: value.name,
    type: typeInTemplate,
    ntype,
    subtype,
    arg,
    argoff: position === undefined ? '' : String(position),
    num: position === undefined ? '' : String(position + 1),
    pname: xsub.perlName,
    Package: xsub.packageName,
    ALIAS: xsub.aliases ? '1' : '0',
    func_name: xsub.signature.name,
    Full_func_name: xsub.symbol,
  };
}

/** Returns the XS type of a value. If there is none, reports an error and returns undefined. */
export function findXsType({ typemaps, reporter }: EmitContext, { type, line }: TypedValue): string | undefined {
  const { tidy } = namesOfType(type);
  const entry = typemaps.getTypemap(tidy);
  if (entry) return entry.xstype;
  if (!typemaps.getTypemap('int')) {
    const hint = "ExtUtils/typemap is not in this perl's @INC; use another perl, or pass that file with -typemap";
    reporter.error(line, `no typemap for the type '${tidy}', because perl's own typemap is missing`, hint);
    reporter.throwIfFailed();
  }
  const nearest = nearestName(tidy, typemaps.listMappedCtypes());
  const remedy = `add a line such as \`${tidy}  ${tidy.endsWith('*') ? 'T_PTROBJ' : 'T_IV'}\` to the typemap`;
  reporter.error(
    line,
    `no typemap for the type '${tidy}'`,
    nearest ? `did you mean '${nearest}'? If not, ${remedy}` : remedy,
  );
  return undefined;
}

/** Returns the INPUT or OUTPUT template of an XS type. If there is none, reports an error and returns undefined. */
export function findTemplate(
  { typemaps, reporter }: EmitContext,
  section: 'INPUT' | 'OUTPUT',
  xstype: string | undefined,
  { type, line }: TypedValue,
): string | undefined {
  if (xstype === undefined) return undefined;
  const entry = section === 'INPUT' ? typemaps.getInputmap({ xstype }) : typemaps.getOutputmap({ xstype });
  if (entry) return entry.code;
  const hint = `add ${xstype} to the typemap's ${section} section`;
  reporter.error(line, `the type '${tidyType(type)}' maps to ${xstype}, which has no ${section} code`, hint);
  return undefined;
}
