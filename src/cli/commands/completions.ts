import { Argument, type Command } from 'commander';
import { COMMANDS } from '../command-list.ts';
import { loadCommand } from '../load-command.ts';
import { bashCompletions, zshCompletions } from '../report/completion-scripts.ts';
import { printResult } from '../report/output.ts';

async function printCompletions(shell: 'bash' | 'zsh'): Promise<void> {
  const commands = new Map<string, Command>();
  for (const name of Object.keys(COMMANDS)) commands.set(name, await loadCommand(name));
  printResult(shell === 'bash' ? bashCompletions(commands) : zshCompletions(commands));
}

export function define(command: Command): void {
  command
    .addArgument(new Argument('<SHELL>', 'the shell to complete in').choices(['bash', 'zsh']))
    .addHelpText(
      'after',
      `
Example:
  modmake completions bash > ~/.local/share/bash-completion/completions/modmake
  source <(modmake completions zsh)    # in ~/.zshrc, after compinit`,
    )
    .action(printCompletions);
}
