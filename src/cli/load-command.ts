import { Command, CommanderError } from 'commander';
import { COMMANDS } from './command-list.ts';
import { printProgress, printResult } from './report/output.ts';

/** What a file in commands/ exports. Its action sets `process.exitCode` or throws to fail. */
interface CommandFile {
  define(command: Command): void;
}

export async function loadCommand(name: string): Promise<Command> {
  const file: CommandFile = await import(`./commands/${name}.ts`);
  const command = new Command(`modmake ${name}`)
    .description(COMMANDS[name] ?? '')
    .exitOverride()
    .showHelpAfterError(`  hint: run \`modmake ${name} --help\``)
    .configureOutput({ writeOut: printResult, writeErr: printProgress });
  file.define(command);
  return command;
}

export async function runCommand(name: string, args: string[]): Promise<void> {
  const command = await loadCommand(name);
  try {
    await command.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  }
}
