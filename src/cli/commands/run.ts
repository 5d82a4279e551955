import { spawn } from 'node:child_process';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { libraryOf } from '../../application/application.ts';
import type { ApplicationContext } from '../../application/application-files.ts';
import { environmentForRun } from '../../application/local/environment.ts';
import { ignoringErrors, isDirectory, isFile, UNREACHABLE } from '../../fs/files.ts';
import { STATE_FOLDER } from '../../installed/layout.ts';
import { ModmakeError, systemErrorCode, UsageError } from '../../support/errors.ts';
import { type ApplicationFlags, parseInvocation, withCpanfileFlag } from '../flags/application-flags.ts';
import { formatError, isTerminal, printProgress, printWarning } from '../report/output.ts';
import { displayPath } from '../report/sync-report.ts';

const HELP = `
PERL5LIB is set to local/lib/perl5, and local/bin is put first in PATH.
Nothing is installed: \`modmake sync\` does that.

Example:
  modmake run prove -l t`;

const FORWARDED_SIGNALS = ['SIGHUP', 'SIGTERM', 'SIGUSR1', 'SIGUSR2'] as const;
/** A terminal sends these signals to the child too, so forwarding them would deliver them twice. */
const TERMINAL_SIGNALS = ['SIGINT', 'SIGQUIT', 'SIGWINCH'] as const;

/** Recovers from a killed sync, which may have left a mix of old and new files. Warns if there is no local/. */
async function prepareLocal({ fs, application }: ApplicationContext): Promise<void> {
  const state = ignoringErrors(UNREACHABLE, () => fs.readDirectory(join(libraryOf(application), STATE_FOLDER)));
  if (state?.some(({ name }) => name.startsWith('journal'))) {
    const { recoverHomes } = await import('../../install/transaction/transaction.ts');
    await recoverHomes(fs, [libraryOf(application)], ({ message }) => printWarning(message));
  } else if (!isDirectory(fs, application.local)) {
    printWarning(`${displayPath(application.local)} does not exist yet; run \`modmake sync\` to create it`);
  }
}

/** Prints why the program could not start, and returns the exit status that a shell would: 126 or 127. */
function reportSpawnError(
  { fs, application }: ApplicationContext,
  program: string,
  errorCode: string | undefined,
): number {
  const folders = program.includes('/') ? ['.'] : (environmentForRun(application, process.env).PATH?.split(':') ?? []);
  const exists = folders.some((folder) => ignoringErrors(UNREACHABLE, () => fs.stat(resolve(folder, program))));
  // A folder on PATH without search permission also gives EACCES.
  const code = exists ? errorCode : 'ENOENT';
  const path = program.includes('/') ? program : `./${program}`;
  const isHere = isFile(fs, join(process.cwd(), program));
  const hint = isHere ? `try \`modmake run perl ${path}\`` : 'commands are looked for in local/bin, and then on PATH';
  const reasons = {
    ENOENT: exists ? 'the program on its #! line was not found' : 'it was not found',
    EACCES: 'it is not executable',
  };
  const why = code === 'ENOENT' || code === 'EACCES' ? reasons[code] : code;
  printProgress(formatError(new ModmakeError('cannot-start', `cannot run ${program}: ${why}`, { hint })));
  return code === 'ENOENT' ? 127 : 126;
}

/** Node 20 cannot exec, so this process keeps running, forwards signals, and exits the same way as the child. */
function runChild(appContext: ApplicationContext, program: string, args: string[]): Promise<number> {
  const hasTerminal = isTerminal(0) || isTerminal(1) || isTerminal(2);
  for (const name of FORWARDED_SIGNALS) process.on(name, () => child.kill(name));
  for (const name of TERMINAL_SIGNALS) process.on(name, () => hasTerminal || child.kill(name));
  const child = spawn(program, args, { stdio: 'inherit', env: environmentForRun(appContext.application, process.env) });
  return new Promise((end) => {
    child.on('error', (error) => end(reportSpawnError(appContext, program, systemErrorCode(error))));
    child.on('exit', (status, signal) => {
      if (signal === 'SIGINT' || signal === 'SIGTERM' || signal === 'SIGHUP') {
        // Re-raise the signal: a shell stops a loop only if its child was killed by the signal.
        process.removeAllListeners(signal).kill(process.pid, signal);
      }
      end(signal ? 128 + process.getBuiltinModule('node:os').constants.signals[signal] : (status ?? 1));
    });
  });
}

async function run(
  [program, ...args]: string[],
  flags: Omit<ApplicationFlags, 'lib'> & { lib?: string },
): Promise<void> {
  if (!program) throw new UsageError('no command given', 'write `modmake run perl script.pl`');
  const { appContext } = parseInvocation([], { ...flags, lib: flags.lib === undefined ? [] : [flags.lib] });
  await prepareLocal(appContext);
  process.exitCode = await runChild(appContext, program, args);
}

export function define(command: Command): void {
  withCpanfileFlag(command)
    .argument('[command...]')
    .usage('[options] COMMAND [ARG]...')
    .option('-l, --lib <dir>', 'use this folder instead of local/')
    .passThroughOptions()
    .addHelpText('after', HELP)
    .action(run);
}
