// Hints for the most common problems, shared by failed builds and `modmake doctor`.
import { basename } from 'node:path';
import { quoteForShell } from './shell.ts';

function installCommand(debianPackage: string, fedoraPackage: string): string {
  if (process.platform === 'darwin') return '`xcode-select --install`';
  return `\`sudo apt install ${debianPackage}\` on Debian and Ubuntu, \`sudo dnf install ${fedoraPackage}\` on Fedora`;
}

export function adviceForMissingProgram(program: string): string {
  const name = basename(program);
  if (/make$/.test(name)) return `install make: ${installCommand('make', 'make')}`;
  const other = 'or choose another with CC=PATH LD=PATH';
  if (/\+\+/.test(name)) return `install a C++ compiler (${installCommand('g++', 'gcc-c++')}), ${other}`;
  if (/(?:^|-)(?:g?cc|clang|ld|as|ar)(?:-[\d.]+)?$/.test(name)) {
    return `install a C compiler (${installCommand('build-essential', 'gcc')}), ${other}`;
  }
  return `install ${name}, or add its folder to PATH`;
}

export function adviceForMissingPerlHeaders(): string {
  return `install perl's C headers: ${installCommand('libperl-dev', 'perl-devel')}`;
}

function adviceForMissingHeader(header: string): string {
  if (/^(?:EXTERN|perl|XSUB)\.h$/.test(header)) return adviceForMissingPerlHeaders();
  if (header === 'ppport.h') return "write ppport.h with `perl -MDevel::PPPort -e 'Devel::PPPort::WriteFile()'`";
  if (/^(?:sys\/types|stdio|stdlib|ctype|crypt)\.h$/.test(header)) {
    return `install the C library's headers: ${installCommand('build-essential', 'glibc-devel libxcrypt-devel')}`;
  }
  return (
    `the header ${header} is missing: install its library's development package (its name ends in -dev or -devel), ` +
    'or give the folder that contains it with INC=-I/FOLDER'
  );
}

function adviceForMissingLibrary(name: string): string {
  if (name === 'perl') return `install perl's library: ${installCommand('libperl-dev', 'perl-devel')}`;
  return (
    `the library lib${name} is missing: install its development package (often lib${name}-dev or ${name}-devel), ` +
    `or give the folder that contains it with LIBS='-L/FOLDER -l${name}'`
  );
}

export const ADVICE_FOR_MISSING_OUTPUT =
  'check CC, LD and --launcher, and any wrapper of the compiler on PATH, such as ccache';

// Each pattern has the wording of GCC and GNU ld first, then those of Clang and the other linkers.
const KNOWN_COMPILER_ERRORS: readonly (readonly [RegExp, (subject: string) => string])[] = [
  [/fatal error: (\S+\.h\w*): No such file|fatal error: '([^'\s]+)' file not found/, adviceForMissingHeader],
  [
    /(?:cannot find|unable to find library|library not found for) -l([\w+.-]+)|library '([^'\s]+)' not found/,
    adviceForMissingLibrary,
  ],
  [
    /(?:cannot find|error:) (\S+\.o): No such file|error: no such file or directory: '([^'\s]+\.o)'/,
    (object) =>
      `either no build step creates the object file, or the compiler exited with status 0, but did not write ${object}: ${ADVICE_FOR_MISSING_OUTPUT}`,
  ],
  [
    /no compiler detected to compile/,
    () => `the C compiler is missing, fails, or exits with status 0 and writes nothing: ${ADVICE_FOR_MISSING_OUTPUT}`,
  ],
  [/cannot execute .(cc1plus)/, () => adviceForMissingProgram('g++')],
  [
    /^(?:g?make(?:\[\d+\])?|\S*sh(?:: (?:line )?\d+)?): (\S+): (?:(?:command )?not found|No such file or directory)$/m,
    adviceForMissingProgram,
  ],
  [/^s?ccache: .*Could not find compiler "([^"]+)"/m, adviceForMissingProgram],
  [
    /multiple definition of [`'‘]([^'’\s]+)|duplicate symbol:? '?([^'\s]+)/,
    (symbol) => `${symbol} is defined in two files: make it static, or declare it extern in all but one`,
  ],
  [
    /(recompile with -fPIC)/,
    () => 'a static library was built without -fPIC: rebuild it with that flag, or link the shared library instead',
  ],
  [
    /my_perl['’] undeclared|undeclared identifier 'my_perl'/,
    () => 'a C function calls perl without an interpreter: give it a pTHX_ parameter, or start it with dTHX;',
  ],
];

/** A hint for the output of a failed compiler or linker, if it shows a known error. */
export function adviceForCompilerOutput(output: string): string | undefined {
  for (const [pattern, advise] of KNOWN_COMPILER_ERRORS) {
    const match = pattern.exec(output);
    if (match) return advise(match[1] ?? match[2] ?? '');
  }
  return undefined;
}

export function adviceForLibraryOutsideInc(folder: string): string {
  return `add this line to your shell's profile:\nexport PERL5LIB=${quoteForShell(folder)}"\${PERL5LIB:+:$PERL5LIB}"`;
}
