// Flags and helpers shared by list, files, owner, verify and uninstall.
import type { Command } from 'commander';
import type { FileSystem } from '../../fs/file-system.ts';
import { openInventory } from '../../install/open-inventory.ts';
import type { Notice } from '../../install/transaction/transaction.ts';
import type { Inventory } from '../../installed/inventory.ts';
import { rejectKeyWithoutValue } from '../../makemaker/attributes/destination-arguments.ts';
import { printProgress, printWarning } from '../report/output.ts';
import { type DestinationFlags, isSetting, withDestinationFlags } from './destination-flags.ts';

export interface InventoryFlags extends DestinationFlags {
  /** The staged tree, under `--destdir`. */
  fs?: FileSystem;
  perl?: string;
  json?: boolean;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Removes KEY=VALUE from the command's arguments, and sets the `lib` and `fs` options before its action runs. */
function withDestinationParsing(command: Command): Command {
  const settings: string[] = [];
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (args) => {
    const { operands, unknown } = parseOptions(args);
    settings.push(...operands.filter(isSetting));
    return { operands: operands.filter((word) => !isSetting(word)), unknown };
  };
  return command.hook('preAction', async () => {
    const flags = command.opts<InventoryFlags>();
    for (const word of command.args) if (command.args.length > 1) rejectKeyWithoutValue(word);
    const isPlain = settings.length === 0 && !flags.prefix && !flags.destdir && !process.env.PERL_MM_OPT;
    if (isPlain && !flags.lib?.some((folder) => folder.startsWith('~'))) return;
    const { libs, fs } = await (await import('./destination-search.ts')).resolveLibrarySearch(flags, settings);
    command.setOptionValue('lib', libs).setOptionValue('fs', fs);
  });
}

export function withInventoryFlags(command: Command): Command {
  const libHelp = "search this folder or library folder instead of the perl's @INC (repeatable)";
  return withDestinationParsing(withDestinationFlags(command, libHelp))
    .option('--perl <path>', 'the perl to ask: a path, a name on PATH, or "bundled"')
    .option('--json', 'print the result as JSON');
}

export function printNotice({ kind, message }: Notice): void {
  if (kind === 'warning') printWarning(printable(message));
  else printProgress(`${message}\n`);
}

/** File names and versions from the disk are untrusted, and must not send terminal codes or fake a line of output. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function formatLines(texts: readonly string[]): string {
  return texts.map((text) => `${printable(text)}\n`).join('');
}

export function inventoryOptions({ lib, perl, fs }: InventoryFlags) {
  return { libs: lib, perl, fs, onNotice: printNotice };
}

export function inventoryFor(flags: InventoryFlags): Promise<Inventory> {
  return openInventory(inventoryOptions(flags));
}
