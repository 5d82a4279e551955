import type { Command } from 'commander';
import { describeModules, type ModuleListing } from '../../installed/listing.ts';
import { satisfies } from '../../perl/version.ts';
import { errorMessage, UsageError } from '../../support/errors.ts';
import {
  formatLines,
  type InventoryFlags,
  inventoryFor,
  printable,
  withInventoryFlags,
} from '../flags/inventory-flags.ts';
import { printJson, printResult, printWarning } from '../report/output.ts';

interface ListFlags extends InventoryFlags {
  satisfies?: string;
}

/** A pattern with `*` or `?` must match the whole name; any other pattern matches a substring. Case is ignored. */
function nameMatcher(pattern: string): (name: string) => boolean {
  const pieces = pattern.split('*').map((piece) => piece.replace(/[^\w?]/g, '\\$&').replaceAll('?', '.'));
  const [first, last] = [pieces[0], pieces.at(-1)];
  // Each middle piece takes its first match and keeps it, so no pattern makes the search backtrack.
  const middle = pieces.slice(1, -1).map((piece, index) => `(?=(.*?${piece}))\\${index + 1}(?:)`);
  const whole = pieces.length === 1 ? first : `${first}${middle.join('')}.*${last}`;
  const expression = new RegExp(/[*?]/.test(pattern) ? `^${whole}$` : `${whole}`, 'is');
  return (name) => expression.test(name);
}

function checkRange(range: string): void {
  try {
    satisfies('0', range);
  } catch (error) {
    throw new UsageError(errorMessage(error), "write it as in META.json: --satisfies '>= 1.2, != 1.5, < 2'");
  }
}

function formatTable(listings: readonly ModuleListing[]): string {
  const width = listings.reduce((widest, { name }) => Math.max(widest, name.length), 0);
  const rows = listings.map(({ name, version, shadowedBy, builtFor, damaged, note }) => {
    const marks = [
      shadowedBy && `shadowed by ${shadowedBy}`,
      builtFor && `built for another perl: ${builtFor}`,
      damaged && 'damaged packlist',
      note,
    ].filter(Boolean);
    return `${name.padEnd(width)}  ${version ?? '-'}${marks.length > 0 ? `  (${marks.join('; ')})` : ''}`;
  });
  return formatLines(rows);
}

async function list(pattern: string | undefined, flags: ListFlags): Promise<void> {
  const range = flags.satisfies;
  if (range !== undefined) checkRange(range);
  const inventory = await inventoryFor(flags);
  const { core } = inventory;
  const others = inventory.modules({ readAhead: pattern === undefined });
  const all = core ? others.toSpliced(others.filter(({ name }) => name < core.name).length, 0, core) : others;
  const matches = nameMatcher(pattern ?? '');
  const described = await describeModules(
    inventory,
    all.filter(({ name }) => matches(name)),
  );
  for (const { damaged } of described) if (damaged) printWarning(printable(damaged));
  const listings = described.filter(({ version }) => range === undefined || satisfies(version ?? undefined, range));
  if (flags.json) printJson(listings);
  else printResult(formatTable(listings));
}

export function define(command: Command): void {
  command
    .argument('[pattern]', 'a part of the name, or the whole name with * and ? as wildcards')
    .option('--satisfies <range>', 'only versions in this range, such as ">= 1.2, < 2"');
  withInventoryFlags(command)
    .addHelpText('after', "\nExample:\n  modmake list 'JSON::*' --satisfies '>= 4' --lib ~/perl5")
    .action(list);
}
