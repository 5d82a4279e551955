// `sync` in the public API.
import { type BuildOptions, createContext } from '../builders/context.ts';
import { type ApplicationLocation, findApplication } from './application.ts';
import { perlOnDemand } from './application-files.ts';
import { resultIfInSync, runFullSync } from './sync.ts';
import type { BaseSyncOptions, SyncResult } from './sync-types.ts';

export interface SyncOptions
  extends BaseSyncOptions,
    ApplicationLocation,
    Pick<BuildOptions, 'jobs' | 'cache' | 'manPages' | 'launcher' | 'env' | 'signal' | 'onEvent'> {}

/** Finds the application in or above the folder, and makes its `local/` match its lockfile, in one transaction. */
export async function sync(folder = '.', options: SyncOptions = {}): Promise<SyncResult> {
  const context = createContext(options);
  const { fs, env, signal } = context;
  const application = findApplication(fs, folder, env, options);
  const appContext = { application, fs, env, signal, interpreter: perlOnDemand(options.perl) };
  return (await resultIfInSync(appContext, options)) ?? runFullSync(context, appContext, options);
}
