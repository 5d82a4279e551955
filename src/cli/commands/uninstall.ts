import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { openInventory } from '../../install/open-inventory.ts';
import { type ModuleRemoval, removeModules, uninstall } from '../../install/uninstall.ts';
import { ModmakeError, UsageError } from '../../support/errors.ts';
import { formatLines, type InventoryFlags, inventoryOptions, withInventoryFlags } from '../flags/inventory-flags.ts';
import { formatError, isTerminal, printJson, printProgress, printResult } from '../report/output.ts';

interface UninstallFlags extends InventoryFlags {
  yes?: boolean;
  dryRun?: boolean;
  force?: boolean;
}

/** Reads answers from standard input, which is opened at the first question. */
class Prompter {
  #reader: ReturnType<typeof createInterface> | undefined;
  #lines: AsyncIterator<string> | undefined;

  /** The answer in lower case, or undefined at the end of the input. */
  async ask(question: string): Promise<string | undefined> {
    this.#reader ??= createInterface({ input: process.stdin, terminal: false });
    this.#lines ??= this.#reader[Symbol.asyncIterator]();
    printProgress(question);
    const { done, value } = await this.#lines.next();
    if (done || !isTerminal(0)) printProgress('\n');
    return done ? undefined : value.trim().toLowerCase();
  }

  close(): void {
    this.#reader?.close();
  }
}

const isYes = (answer: string | undefined) => answer === 'y' || answer === 'yes';

function formatRemovals(removals: readonly ModuleRemoval[]): string {
  const lines = removals.flatMap(({ name, removed, kept, objections, stagedIn }) => [
    `${name}:`,
    ...removed.map((path) => `  remove ${path}`),
    ...kept.map(({ path, owner }) => `  keep   ${path} (${owner} has it too)`),
    ...objections.map((objection) => `  ${stagedIn ? 'warning' : 'needs --force'}: ${objection}`),
  ]);
  return formatLines(lines);
}

async function removeNamed(names: string[], flags: UninstallFlags, prompter: Prompter): Promise<ModuleRemoval[]> {
  async function confirm(removals: readonly ModuleRemoval[]): Promise<boolean> {
    printProgress(formatRemovals(removals));
    const answer = await prompter.ask(`Remove ${removals.map(({ name }) => name).join(', ')}? [y/N] `);
    if (answer !== undefined) return isYes(answer);
    throw new ModmakeError('no-answer', 'no answer, so nothing was removed', {
      hint: 'use --yes to skip the question',
    });
  }
  const { force, dryRun, yes } = flags;
  const removals = await uninstall(names, {
    ...inventoryOptions(flags),
    force,
    dryRun,
    confirm: yes || dryRun ? undefined : confirm,
  });
  if (yes && !dryRun && !flags.json) printProgress(formatRemovals(removals));
  return removals;
}

async function removeInteractively(flags: UninstallFlags, prompter: Prompter): Promise<ModuleRemoval[]> {
  const inventory = await openInventory(inventoryOptions(flags), 'removal');
  if (flags.dryRun) return removeModules(inventory, inventory.modules(), { force: true, dryRun: true });
  const done: ModuleRemoval[] = [];
  let quit = false;
  async function confirm(removals: readonly ModuleRemoval[]): Promise<boolean> {
    printProgress(formatRemovals(removals));
    const answer = await prompter.ask(`Remove ${removals[0]?.name}? [y/N/q] `);
    quit = answer === undefined || answer.startsWith('q');
    return isYes(answer);
  }
  const options = { ...inventoryOptions(flags), force: flags.force, confirm };
  for (const module of inventory.modules()) {
    try {
      done.push(...(await removeModules(inventory, [module], options)));
    } catch (error) {
      if (!(error instanceof ModmakeError)) throw error;
      // The user did not name this module, so a refusal to remove it is not a failure.
      const refused = error.code === 'uninstall-refused';
      printProgress(refused ? formatLines([error.message]) : formatError(error));
      if (!refused) process.exitCode = 1;
    }
    if (quit) break;
  }
  return done;
}

async function run(names: string[], flags: UninstallFlags): Promise<void> {
  if (names.length === 0 && flags.yes) throw new UsageError('--yes needs the names of the modules to remove');
  const prompter = new Prompter();
  try {
    const removals = await (names.length > 0
      ? removeNamed(names, flags, prompter)
      : removeInteractively(flags, prompter));
    if (flags.json) printJson(removals);
    else if (flags.dryRun) printResult(formatRemovals(removals));
    else if (removals.length === 0) printProgress('Nothing was removed.\n');
    else printResult(formatLines(removals.map(({ name }) => `Removed ${name}`)));
  } finally {
    prompter.close();
  }
}

export function define(command: Command): void {
  command
    .argument('[name...]', 'any module of each distribution to remove; with none, you are asked about each in turn')
    .option('-y, --yes', 'do not ask')
    .option('-n, --dry-run', 'only show what would be removed')
    .option(
      '-f, --force',
      'remove a module even if another requires it, or its files were edited or are outside its install folder',
    );
  withInventoryFlags(command).addHelpText('after', '\nExample:\n  modrm Foo::Bar --lib ~/perl5').action(run);
}
