// Decides whether a compile would give the same object with a precompiled perl.h, and how to make that header.
// GCC checks the macros itself. This file checks the other options, and the order of the #include lines.

export interface HeaderRecipe {
  /** The flags to compile the header with, except the `-I` for perl.h's folder. */
  flags: string[];
  /** From `-I`, in order. */
  includeFolders: string[];
}

const FLAGS_WITH_VALUE = ['-o', '-MF'];
const IGNORED_FLAG = /^-(?:c|MD|pipe|Wl,.*)$/;
const KNOWN_FLAG = new RegExp(
  `^-(?:${[
    'O[0-3sg]?|g[012]?|w|W[\\w=+-]*|pedantic|pthread|std=(?:gnu|c)\\w+|m[\\w=.+-]+',
    'f(?:no-)?(?:pic|PIC|wrapv|strict-aliasing|common|exceptions|omit-frame-pointer|asynchronous-unwind-tables)',
    'f(?:stack-protector[\\w-]*|stack-clash-protection|cf-protection|visibility=\\w+)',
  ].join('|')})$`,
);
/** The macros that perl.h is likely to test. Others are left out, so that more compiles can share a header. */
const RELEVANT_MACRO = /^(?:_|PERL_|DEBIAN\b|N?DEBUG)/;

const COMMENT = /\/\*[\s\S]*?\*\/|\/\/[^\n\\]*$/gm;
const FOR_CXX_ONLY = /#\s*ifdef\s+__cplusplus\s+extern\s+"C"\s*\{\s*#\s*endif/;
/** GCC uses a precompiled header only for the first #include, so one header replaces both of these. */
const PERL_INCLUDES = /^[ \t]*#\s*include\s*["<]EXTERN\.h[">]\s*#\s*include\s*["<]perl\.h[">]/m;

/** The macros that a source defines before it includes perl.h. Undefined if it has any other code before that. */
function macrosBeforePerl(sourceStart: string): string[] | undefined {
  const code = sourceStart.replace(COMMENT, ' ').replace(FOR_CXX_ONLY, '');
  const end = code.search(PERL_INCLUDES);
  if (end < 0) return undefined;
  const macros: string[] = [];
  for (const line of code.slice(0, end).split('\n')) {
    const [, name, value] = /^\s*#\s*define\s+(\w+)(?:\s+([\w.]*))?\s*$/.exec(line) ?? [];
    if (name) macros.push(`${name}=${value ?? ''}`);
    else if (!/^\s*(?:#\s*line\s[^\\]*)?$/.test(line)) return undefined;
  }
  return macros;
}

/** `args` are the compiler's arguments without the source file. Undefined unless all are known to be safe. */
export function headerRecipe(args: readonly string[], sourceStart: string): HeaderRecipe | undefined {
  const ownMacros = macrosBeforePerl(sourceStart);
  if (!ownMacros) return undefined;
  const recipe: HeaderRecipe = { flags: [], includeFolders: [] };
  const macros: string[] = [];
  for (let index = 0; index < args.length; index++) {
    const arg = args[index] ?? '';
    if (FLAGS_WITH_VALUE.includes(arg)) index++;
    else if (/^-I[^-=]/.test(arg)) recipe.includeFolders.push(arg.slice(2));
    else if (/^-D\w/.test(arg)) macros.push(arg.slice(2));
    else if (KNOWN_FLAG.test(arg)) recipe.flags.push(arg);
    else if (!IGNORED_FLAG.test(arg)) return undefined;
  }
  const relevant = [...macros, ...ownMacros].filter((macro) => RELEVANT_MACRO.test(macro));
  recipe.flags.push(...relevant.map((macro) => `-D${macro}`));
  return recipe;
}
