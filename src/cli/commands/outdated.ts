import type { Command } from 'commander';
import { findOutdated, type OutdatedRelease } from '../../application/outdated.ts';
import { describeRequirement } from '../../solver/provider.ts';
import { type ApplicationFlags, parseInvocation, withCpanfileFlag, withPerlFlag } from '../flags/application-flags.ts';
import { withMirrorFlags } from '../flags/mirror-flags.ts';
import { printJson, printResult } from '../report/output.ts';
import { runApplicationCommand } from '../run-sync.ts';

function describeHeldBack({ heldBy }: OutdatedRelease): string {
  return heldBy.map((each) => `${each.wantedBy} requires ${describeRequirement(each)}`).join('; ');
}

function formatTable(found: readonly OutdatedRelease[]): string {
  const rows = found.map((row) => {
    const { distribution, locked, allowed, newest } = row;
    const version = (name: string) =>
      name.startsWith(`${distribution}-`) ? name.slice(distribution.length + 1) : name;
    return [distribution, version(locked), version(allowed ?? locked), version(newest), describeHeldBack(row)];
  });
  const table = [
    ['Distribution', 'Locked', 'Allowed', 'Newest', rows.some((row) => row[4]) ? 'Held back because' : ''],
    ...rows,
  ];
  const width = (column: number) => Math.max(...table.map((row) => row[column]?.length ?? 0));
  return table
    .map(
      (row) =>
        `${row
          .map((cell, column) => cell.padEnd(width(column)))
          .join('  ')
          .trimEnd()}\n`,
    )
    .join('');
}

function outdated(flags: ApplicationFlags): Promise<void> {
  const invocation = parseInvocation([], flags);
  return runApplicationCommand(invocation, flags, async (context, progress) => {
    const found = await findOutdated(context, invocation.appContext, { ...flags, mirrors: flags.mirror });
    progress.clear();
    if (flags.json) printJson(found);
    else if (found.length > 0) printResult(formatTable(found));
    else progress.line('No mirror has a newer release of anything in the lockfile.');
  });
}

export function define(command: Command): void {
  withMirrorFlags(withPerlFlag(withCpanfileFlag(command)))
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  modmake outdated --json')
    .action(outdated);
}
