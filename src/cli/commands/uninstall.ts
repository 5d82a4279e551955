import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { openInventory } from '../../install/open-inventory.ts';
import { type Removal, removeModules, uninstall } from '../../install/uninstall.ts';
import { ModmakeError, UsageError } from '../../support/errors.ts';
import { addInventoryOptions, asLines, type InventoryFlags, inventoryOptions } from '../inventory.ts';
import { formatError, isTerminal, printJson, printProgress, printResult } from '../output.ts';

interface Flags extends InventoryFlags {
  yes?: boolean;
  dryRun?: boolean;
  force?: boolean;
}

/** Reads answers from standard input, which is opened at the first question. */
class Questions {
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

function describe(removals: readonly Removal[]): string {
  const lines = removals.flatMap(({ name, removed, kept, objections, stagedIn }) => [
    `${name}:`,
    ...removed.map((path) => `  remove ${path}`),
    ...kept.map(({ path, owner }) => `  keep   ${path} (${owner} has it too)`),
    ...objections.map((objection) => `  ${stagedIn ? 'warning' : 'needs --force'}: ${objection}`),
  ]);
  return asLines(lines);
}

async function removeNamed(names: string[], flags: Flags, questions: Questions): Promise<Removal[]> {
  async function confirm(removals: readonly Removal[]): Promise<boolean> {
    printProgress(describe(removals));
    const answer = await questions.ask(`Remove ${removals.map(({ name }) => name).join(', ')}? [y/N] `);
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
  if (yes && !dryRun && !flags.json) printProgress(describe(removals));
  return removals;
}

async function goThroughAll(flags: Flags, questions: Questions): Promise<Removal[]> {
  const inventory = await openInventory(inventoryOptions(flags), 'removal');
  if (flags.dryRun) return removeModules(inventory, inventory.modules(), { force: true, dryRun: true });
  const done: Removal[] = [];
  let quit = false;
  async function confirm(removals: readonly Removal[]): Promise<boolean> {
    printProgress(describe(removals));
    const answer = await questions.ask(`Remove ${removals[0]?.name}? [y/N/q] `);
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
      printProgress(refused ? asLines([error.message]) : formatError(error));
      if (!refused) process.exitCode = 1;
    }
    if (quit) break;
  }
  return done;
}

async function run(names: string[], flags: Flags): Promise<void> {
  if (names.length === 0 && flags.yes) throw new UsageError('--yes needs the names of the modules to remove');
  const questions = new Questions();
  try {
    const removals = await (names.length > 0 ? removeNamed(names, flags, questions) : goThroughAll(flags, questions));
    if (flags.json) printJson(removals);
    else if (flags.dryRun) printResult(describe(removals));
    else if (removals.length === 0) printProgress('Nothing was removed.\n');
    else printResult(asLines(removals.map(({ name }) => `Removed ${name}`)));
  } finally {
    questions.close();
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
  addInventoryOptions(command).addHelpText('after', '\nExample:\n  modrm Foo::Bar --lib ~/perl5').action(run);
}
