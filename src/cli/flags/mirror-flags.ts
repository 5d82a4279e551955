// The flags of every command that may use a mirror.
import { type Command, InvalidArgumentError } from 'commander';
import { PUBLIC_HOSTS } from '../../cpan/public-hosts.ts';
import type { ReleaseSourceOptions } from '../../cpan/source-options.ts';
import { cacheRoot } from '../../support/cache-folder.ts';
import type { Environment } from '../../support/process.ts';

export interface MirrorFlags {
  mirror?: string[] | undefined;
  offline?: boolean | undefined;
  /** False under --no-cache. */
  cache?: boolean | undefined;
}

const DEFAULTS_HELP = `
With no --mirror and no MODMAKE_MIRROR, these hosts are used:
  ${PUBLIC_HOSTS.cpan.padEnd(40)}for the index and releases
  ${PUBLIC_HOSTS.metadb.padEnd(40)}for a module's older releases
  ${PUBLIC_HOSTS.metacpan.padEnd(40)}for a version that is not in the index
  ${PUBLIC_HOSTS.backpan.padEnd(40)}for a release that was deleted from CPAN`;

function addMirror(mirror: string, earlier: string[] = []): string[] {
  // An unset shell variable would otherwise mean the current folder.
  if (mirror.trim() === '') throw new InvalidArgumentError('Give a URL or a folder.');
  return [...earlier, mirror];
}

export function withMirrorFlags(command: Command): Command {
  return command
    .option('--mirror <url|dir>', 'use only this mirror; repeat it for several', addMirror)
    .option('--offline', 'do not use the network: use only vendor/cache, folders and the cache')
    .option('--no-cache', 'neither read nor write the cache')
    .addHelpText('after', DEFAULTS_HELP);
}

export function sourceOptionsFrom(flags: MirrorFlags, env: Environment): ReleaseSourceOptions {
  return {
    mirrors: flags.mirror,
    offline: flags.offline,
    cache: flags.cache === false ? undefined : cacheRoot(env),
    env,
  };
}
