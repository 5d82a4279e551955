const REMEDY = 'this needs a system perl: install one, or choose one with --perl PATH';
const MAX_COMMAND_LENGTH = 80;

/** The last line printed for a program that tried to start a process, and then failed. */
export function describeProcessAttempt(command: string): string {
  const shown = command.replace(/\s+/g, ' ').slice(0, MAX_COMMAND_LENGTH);
  return `The bundled perl could not run ${shown ? `\`${shown}\`` : 'a command'}: that needs a system perl.\n`;
}

const CAUSES: readonly [RegExp, (subject: string) => string][] = [
  [
    /Can't locate (\S+\.p[mlh]) in @INC/,
    (file) => `the bundled perl has no ${file.replace(/\.pm$/, '').replaceAll('/', '::')}, and it is not in PERL5LIB`,
  ],
  [/Base class package "(\S+)" is empty/, (name) => `the bundled perl has no ${name}, and it is not in PERL5LIB`],
  [/Can't load module (\S+), dynamic loading not available/, (name) => `the bundled perl cannot load ${name}'s XS`],
  [/"(\w+)" is not exported by the POSIX module/, (name) => `the bundled perl has no POSIX::${name}`],
  [/Undefined subroutine &((?:POSIX|Storable)::\w+)/, (name) => `the bundled perl has no ${name}`],
  [/The (fork|pipe) function is unimplemented/, () => 'the bundled perl cannot start processes'],
  [
    /(?:The|Unsupported socket) (?:function ")?(\w+)(?:\(\))?(?: function is unimplemented|" called)/,
    (name) => `the bundled perl has no ${name} function`,
  ],
  [/^(times) not implemented/m, (name) => `the bundled perl has no ${name} function`],
  [/The bundled perl could not run (.*): that needs/, () => 'the bundled perl cannot start processes'],
  [/The bundled perl (crashed)/, () => 'the bundled perl cannot run this program'],
];

/** Why a program that failed on the bundled perl could succeed on a system perl, if its output shows that. */
export function explainBundledFailure(output: string): string | undefined {
  for (const [pattern, describe] of CAUSES) {
    const subject = pattern.exec(output)?.[1];
    if (subject !== undefined) return `${describe(subject)}; ${REMEDY}`;
  }
  return undefined;
}
