// Writes the boot function, which perl calls when it loads the module.
import { stringLiteral } from '../c-text.ts';
import type { BootSection, Fallback, ModuleEnd, Xsub } from '../syntax.ts';
import { INDENT } from './emit-context.ts';
import { CWriter } from './writer.ts';

const FALLBACK_VALUES: Record<Fallback, string> = { TRUE: '&PL_sv_yes', FALSE: '&PL_sv_no', UNDEF: '&PL_sv_undef' };

// Perl 5.22 added one call to check versions and one to end the boot. Only those perls define dXSBOOTARGSXSAPIVERCHK.
function bootPrologue(symbol: string, versionCheck: boolean): string {
  return `
#ifdef __cplusplus
extern "C" {
#endif
XS_EXTERNAL(${symbol});
XS_EXTERNAL(${symbol})
{
#ifdef dXSBOOTARGSXSAPIVERCHK
    dVAR; ${versionCheck ? 'dXSBOOTARGSXSAPIVERCHK' : 'dXSBOOTARGSAPIVERCHK'};
#else
    dVAR; dXSARGS;
#endif
    const char* file = __FILE__;
    PERL_UNUSED_VAR(file);
    PERL_UNUSED_VAR(cv);
    PERL_UNUSED_VAR(items);
#ifndef dXSBOOTARGSXSAPIVERCHK${versionCheck ? '\n    XS_VERSION_BOOTCHECK;' : ''}
#  ifdef XS_APIVERSION_BOOTCHECK
    XS_APIVERSION_BOOTCHECK;
#  endif
#endif`;
}

const BOOT_EPILOGUE = `#ifdef dXSBOOTARGSXSAPIVERCHK
    Perl_xs_boot_epilog(aTHX_ ax);
#else
    if (PL_unitcheckav)
        call_list(PL_scopestack_ix, PL_unitcheckav);
    XSRETURN_YES;
#endif
}
#ifdef __cplusplus
}
#endif`;

function markerSymbol(packageName: string): string {
  return `XS_${packageName.replaceAll(':', '_')}_nil`;
}

/** Perl treats a package as overloaded if it has a method named `()`. That method is never called. */
function markerFunction(packageName: string): string {
  const header = `XS_EUPXS(${markerSymbol(packageName)})`;
  return `\n${header};\n${header}\n{\n    dXSARGS;\n    PERL_UNUSED_VAR(items);\n    XSRETURN_EMPTY;\n}`;
}

function sortedByName(entries: Iterable<[string, string]>): [string, string][] {
  return [...entries].sort(([left], [right]) => (left < right ? -1 : 1));
}

function register(out: CWriter, xsub: Xsub): void {
  const { prototype, perlName, packageName, aliases, attributes } = xsub;
  const create = (name: string) =>
    prototype === undefined
      ? `newXS_deffile(${stringLiteral(name)}, XS_${xsub.symbol})`
      : `newXSproto_portable(${stringLiteral(name)}, XS_${xsub.symbol}, file, ${stringLiteral(prototype)})`;
  const createThen = (name: string, statement: string) =>
    out.line(`${INDENT}cv = ${create(name)};\n${INDENT}${statement};`);
  if (aliases?.size) {
    for (const [name, value] of sortedByName(new Map([[perlName, '0'], ...aliases]))) {
      createThen(name, `XSANY.any_i32 = ${value}`);
    }
  } else if (xsub.interface) {
    const { functions, setMacro } = xsub.interface;
    for (const [name, cName] of sortedByName(functions)) createThen(name, `${setMacro}(cv,${cName})`);
  } else if (attributes.length > 0) {
    createThen(perlName, `apply_attrs_string("${packageName}", cv, ${stringLiteral(attributes.join(' '))}, 0)`);
  } else {
    out.line(`${INDENT}(void)${create(perlName)};`);
  }
  for (const operator of xsub.overloads) out.line(`${INDENT}(void)${create(`${packageName}::(${operator}`)};`);
}

function writeGuarded(out: CWriter, guard: string | undefined, write: () => void): void {
  if (guard) out.line(`#ifdef ${guard}`);
  write();
  if (guard) out.line('#endif');
}

/** Collects XSUB registrations and BOOT sections while the file is parsed, and writes the boot function at the end. */
export class BootFunction {
  readonly #registrations = new CWriter(undefined);
  readonly #overloadedPackages = new Set<string>();
  readonly #sections: BootSection[] = [];

  addXsub(xsub: Xsub): void {
    writeGuarded(this.#registrations, xsub.guard, () => register(this.#registrations, xsub));
    if (xsub.overloads.length > 0) this.#overloadedPackages.add(xsub.packageName);
  }

  addSection(section: BootSection): void {
    this.#sections.push(section);
  }

  emit(out: CWriter, { module, versionCheck, fallbacks }: ModuleEnd): void {
    for (const packageName of this.#overloadedPackages) out.line(markerFunction(packageName));
    out.line(bootPrologue(`boot_${module.replace(/\W/g, '_')}`, versionCheck));
    out.line(`    {\n${INDENT}CV * cv;\n${INDENT}PERL_UNUSED_VAR(cv);`);
    for (const packageName of this.#overloadedPackages) {
      const fallback = FALLBACK_VALUES[fallbacks.get(packageName) ?? 'UNDEF'];
      out.line(`${INDENT}sv_setsv(get_sv("${packageName}::()", TRUE), ${fallback});`);
      out.line(`${INDENT}(void)newXS_deffile("${packageName}::()", ${markerSymbol(packageName)});`);
    }
    out.append(this.#registrations);
    out.line('    }');
    for (const { block, guard } of this.#sections) writeGuarded(out, guard, () => out.block(block));
    out.line(BOOT_EPILOGUE);
  }
}
