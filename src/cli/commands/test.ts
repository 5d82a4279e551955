import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { Command } from 'commander';
import { isArchiveName } from '../../archive/names.ts';
import { withConfigured } from '../../builders/folder.ts';
import { ModmakeError } from '../../support/errors.ts';
import {
  type BuildFlags,
  nameAndVersion,
  runBuildCommand,
  singleFolder,
  splitArguments,
  withBuildFlags,
} from '../run-build.ts';

function isDistribution(path: string): boolean {
  return ['Makefile.PL', 'Makefile.mjs', 'Build.PL'].some((name) => existsSync(join(path, name)));
}

/** `given` is a test file or a folder of tests, relative to the current folder or to the distribution's. */
function testFilesAt(folder: string, given: string): string[] {
  const path = [resolve(given), resolve(folder, given)].find(existsSync);
  if (!path) throw new ModmakeError('no-such-test', 'there is no such test file or distribution', { file: given });
  if (isArchiveName(path)) {
    const hint = `to test it before it is installed, run \`modmake install ${given} --test\`; add --dry-run to only test it`;
    throw new ModmakeError('no-distribution', 'this is an archive, not a folder or a test', { file: given, hint });
  }
  if (!statSync(path).isDirectory()) return [relative(folder, path)];
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.t'));
  if (names.length === 0) throw new ModmakeError('no-such-test', 'no tests and no Makefile.PL here', { file: given });
  return names.sort().map((name) => relative(folder, join(path, name)));
}

export function define(command: Command): void {
  withBuildFlags(command)
    .usage('[DIR] [TEST_FILE]... [KEY=VALUE]... [options]')
    .addHelpText(
      'after',
      '\nTests run one at a time unless -j is given.\n\nExample:\n  modmake test t/basic.t --verbose',
    )
    .action((args: string[], flags: BuildFlags) => {
      const { paths, settings } = splitArguments(args);
      const folder = singleFolder(paths.filter(isDistribution));
      const files = paths.filter((path) => !isDistribution(path)).flatMap((path) => testFilesAt(folder, path));
      return runBuildCommand(flags, settings, (outer, progress) =>
        withConfigured(outer, folder, async (context, configured) => {
          await configured.test(context, { files, verbose: flags.verbose });
          progress.summary(`Tested ${nameAndVersion(configured)}`);
        }),
      );
    });
}
