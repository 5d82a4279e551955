// `sync` in the public API.
import { type BuildOptions, createContext } from '../builders/context.ts';
import { findApplication, type Whereabouts } from './application.ts';
import { perlOnDemand } from './inputs.ts';
import type { SyncChoices, SyncResult } from './request.ts';
import { resultIfInSync, syncWithWork } from './sync.ts';

export interface SyncOptions
  extends SyncChoices,
    Whereabouts,
    Pick<BuildOptions, 'jobs' | 'cache' | 'manPages' | 'launcher' | 'env' | 'signal' | 'onEvent'> {}

/** Finds the application in or above the folder, and makes its `local/` match its lockfile, in one transaction. */
export async function sync(folder = '.', options: SyncOptions = {}): Promise<SyncResult> {
  const context = createContext(options);
  const { fs, env, signal } = context;
  const application = findApplication(fs, folder, env, options);
  const setting = { application, fs, env, signal, interpreter: perlOnDemand(options.perl) };
  return (await resultIfInSync(setting, options)) ?? syncWithWork(context, setting, options);
}
