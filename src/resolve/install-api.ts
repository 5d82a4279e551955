// The `build` and `install` functions that src/index.ts exports. The commands run the same stages, and print progress.
import { resolve } from 'node:path';
import { type BuildOptions, createContext } from '../builders/context.ts';
import { withConfigured } from '../builders/folder.ts';
import { openReleaseSource } from '../cpan/source.ts';
import { isFile } from '../fs/files.ts';
import { localRelease } from '../jobs/source-folder.ts';
import {
  checkDestinationArguments,
  readPerlMmOpt,
  withAbsoluteDestination,
  withAbsolutePerlMmOpt,
} from '../makemaker/attributes/destination-arguments.ts';
import type { Installation } from './commit-built.ts';
import { installAlone } from './install-alone.ts';

export interface Built {
  module: string;
  version: string;
  backend: 'direct' | 'make' | 'Build';
  /** The folder that holds blib. */
  folder: string;
}

export interface InstallOptions extends BuildOptions {
  /** Run the tests first, and install only if they pass. */
  test?: boolean | undefined;
  /** Build, and report what would be installed. */
  dryRun?: boolean | undefined;
}

function checkOptions(options: BuildOptions): BuildOptions {
  checkDestinationArguments(options.arguments ?? []);
  readPerlMmOpt(options.env ?? process.env);
  return options;
}

/** Configures the folder if necessary, and builds it into blib. */
export async function build(source = '.', options: BuildOptions = {}): Promise<Built> {
  return withConfigured(createContext(checkOptions(options)), source, async (context, configured) => {
    await configured.build(context);
    const { module, version, plan, folder } = configured;
    return { module, version, backend: plan.stages.build.backend, folder };
  });
}

/** Configures, builds and installs a folder or an archive. */
export async function install(path = '.', options: InstallOptions = {}): Promise<Installation> {
  const context = createContext(checkOptions(options));
  // An archive is built in a temporary folder, so a relative destination would be removed with that folder.
  if (isFile(context.fs, resolve(path))) {
    context.options = { ...options, arguments: options.arguments?.map(withAbsoluteDestination) };
    context.env = withAbsolutePerlMmOpt(context.env);
  }
  const source = openReleaseSource({ env: context.env, offline: true });
  try {
    return (await installAlone(context, localRelease(context.fs, path, resolve(path)), source, options)).installation;
  } finally {
    await source.close();
  }
}
