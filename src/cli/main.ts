import { Interrupted, ModmakeError, UsageError } from '../support/errors.ts';
import { modmakeVersion } from '../support/package.ts';
import { nearestName } from '../support/suggest.ts';
import { COMMANDS } from './command-list.ts';
import { formatError, isInteractive, isTerminal, printProgress, printResult } from './report/output.ts';

const NAMES_IN_OTHER_TOOLS = new Map(
  Object.entries({ ls: 'list', rm: 'uninstall', init: 'new', distclean: 'realclean' }),
);

function overview(): string {
  const rows = Object.entries(COMMANDS).map(([name, summary]) => `  ${name.padEnd(13)}${summary}\n`);
  return `Usage: modmake COMMAND [options]

Builds, tests, installs, lists and removes Perl modules.

Commands:
${rows.join('')}
Run \`modmake COMMAND --help\` for a command's options.

Example:
  modmake install Foo-1.0.tar.gz INSTALL_BASE=~/perl5
`;
}

async function dispatch([name, ...args]: string[]): Promise<void> {
  if (process.platform === 'win32') {
    throw new ModmakeError('unsupported-platform', 'Windows is not supported yet', { hint: 'use modmake under WSL' });
  }
  if (name === undefined) throw new UsageError('no command given', 'run `modmake --help` to list the commands');
  if (name === '--version' || name === '-V') return printResult(`modmake ${modmakeVersion}\n`);
  if (name === 'help' && args[0]) return dispatch([args[0], '--help']);
  if (name === '--help' || name === '-h' || name === 'help') return printResult(overview());
  // Internal commands, which Makefiles and our ExtUtils::MakeMaker call.
  if (name === 'step') return (await import('./steps/run-step.ts')).runStep(args);
  if (name === 'bridge') return (await import('./bridge-server.ts')).serveMakefilePL(args);
  if (!Object.hasOwn(COMMANDS, name)) {
    const nearest = NAMES_IN_OTHER_TOOLS.get(name) ?? nearestName(name, Object.keys(COMMANDS));
    const hint = nearest ? `did you mean \`modmake ${nearest}\`?` : 'run `modmake --help` to list the commands';
    throw new UsageError(`unknown command '${name}'`, hint);
  }
  // Start a starter perl while the command loads. At a terminal, Makefile.PL shares our streams and needs none.
  if (name === 'install' && !isInteractive()) (await import('../support/starter.ts')).prepareStarter();
  return (await import('./load-command.ts')).runCommand(name, args);
}

function exitStatusFor(error: unknown): number {
  if (error instanceof Interrupted) return error.status;
  return error instanceof UsageError ? 2 : 1;
}

export async function main(args: string[]): Promise<void> {
  try {
    await dispatch(args);
  } catch (error) {
    // The terminal has echoed ^C in the middle of a line.
    if (error instanceof Interrupted && isTerminal(2)) printProgress('\n');
    printProgress(formatError(error));
    process.exitCode = exitStatusFor(error);
  }
}
