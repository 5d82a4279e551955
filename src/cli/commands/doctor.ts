import type { Command } from 'commander';
import type { BuildEvent } from '../../builders/context.ts';
import type { DoctorCheck } from '../../doctor/check.ts';
import { runDoctor } from '../../doctor/doctor.ts';
import { UsageError } from '../../support/errors.ts';
import { type DestinationFlags, splitArguments, withDestinationFlags } from '../flags/destination-flags.ts';
import { colour, isTerminal, printJson, printResult } from '../report/output.ts';
import { runBuildCommand } from '../run-build.ts';

interface DoctorFlags extends DestinationFlags {
  perl?: string;
  json?: boolean;
}

const COLOURS = { ok: 'green', warning: 'yellow', failed: 'red' } as const;

function formatCheck({ name, status, detail, advice }: DoctorCheck): string {
  const label = isTerminal(1) ? colour(COLOURS[status], status.padEnd(9)) : status.padEnd(9);
  const lines = (advice ? `${detail}\nhint: ${advice}` : detail).split('\n');
  return `${label}${name.padEnd(10)}${lines.join(`\n${' '.repeat(19)}`)}\n`;
}

async function doctor(args: string[], { json, ...flags }: DoctorFlags): Promise<void> {
  const { paths, settings } = splitArguments(args);
  if (paths.length > 0) throw new UsageError(`'${paths[0]}' is not a setting`, 'settings are written KEY=VALUE');
  await runBuildCommand(flags, settings, async (context, progress) => {
    // Hide the trial builds' steps, but show warnings about settings. Each trial repeats them, so show them once.
    const shown = new Set<string>();
    const report = (event: BuildEvent) => {
      if (event.kind !== 'output' || shown.has(event.text)) return;
      shown.add(event.text);
      progress.show(event);
    };
    const checks = await runDoctor({ ...context, report, echo: undefined, interactive: false });
    const ok = checks.every(({ status }) => status !== 'failed');
    if (json) printJson({ ok, checks });
    else printResult(checks.map(formatCheck).join(''));
    if (!ok) process.exitCode = 1;
  });
}

export function define(command: Command): void {
  withDestinationFlags(command)
    .argument('[KEY=VALUE...]', 'the settings that you would install with, such as INSTALL_BASE or CC')
    .option('--perl <PATH>', 'the perl to check: a path, a name on PATH, or `bundled`')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', '\nExample:\n  modmake doctor INSTALL_BASE=~/perl5')
    .action(doctor);
}
