/** Quotes any text as one word for a POSIX shell. */
export function quoteForShell(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export function formatCommand(argv: readonly string[]): string {
  return argv.map(quoteForShell).join(' ');
}

const WORD = /(?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+/gs;
const QUOTED_PART = /\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs;

function unquote(word: string): string {
  return word.replace(QUOTED_PART, (_part, escaped?: string, single?: string, double?: string) => {
    return escaped ?? single ?? double?.replace(/\\([$`"\\])/g, '$1') ?? '';
  });
}

/** Splits on spaces and removes quotes as a shell does, expanding nothing. */
export function splitShellWords(text: string): string[] {
  return (text.match(WORD) ?? []).map(unquote);
}

function needsShell(commandLine: string): boolean {
  const unquoted = commandLine.replace(QUOTED_PART, (_part, _escaped, _single, double?: string) =>
    double && /[$`]/.test(double) ? '$' : '_',
  );
  return /[|&;<>()$`*?[\]{}~#'"\n]/.test(unquoted) || /^\s*\w+=/.test(unquoted);
}

/** Converts a command line to an argument array. If it uses shell syntax, the array is a call of /bin/sh. */
export function commandLineToArgv(commandLine: string): string[] {
  return needsShell(commandLine) ? ['/bin/sh', '-c', commandLine] : splitShellWords(commandLine);
}

/** The command as a user would type it. */
export function displayCommand(argv: readonly string[]): string {
  return argv[0] === '/bin/sh' && argv.length === 3 ? (argv[2] ?? '') : formatCommand(argv);
}

const OPTION_WORD = /(?:[^ \t\n\r\f\v'"\\]|\\.|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")+/gs;
const OPTION_PART = /\\(.)|'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/gs;

/**
 * Splits PERL_MM_OPT or PERL_MB_OPT by the rules of Text::ParseWords, which local::lib relies on: unlike in a shell,
 * a backslash within double quotes escapes any character. Undefined if a quote or an escape is left open.
 */
export function splitOptionWords(text: string): string[] | undefined {
  if (/[^ \t\n\r\f\v]/.test(text.replace(OPTION_WORD, ''))) return undefined;
  return (text.match(OPTION_WORD) ?? []).map((word) =>
    word.replace(OPTION_PART, (_part, escaped?: string, single?: string, double?: string) => {
      return escaped ?? single ?? double?.replace(/\\(.)/gs, '$1') ?? '';
    }),
  );
}

/** The text that `splitOptionWords` splits into these words. */
export function joinOptionWords(words: readonly string[]): string {
  return words.map((word) => word.replace(/[ \t\n\r\f\v'"\\]/g, '\\$&') || '""').join(' ');
}
