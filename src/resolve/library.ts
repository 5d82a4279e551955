// `build` and `install` for programs. The commands use the same stages, and print as they go.

import { type BuildOptions, createContext } from '../builders/context.ts';
import { buildFor, prepare } from '../builders/makefile-pl/build.ts';
import { type Installation, type InstallChoices, installSource } from '../builders/makefile-pl/install.ts';
import { checkDestinationWords, standingSettings } from '../makemaker/attributes/destination-words.ts';

export interface Built {
  module: string;
  version: string;
  backend: 'direct' | 'make';
  /** The folder that holds blib. */
  folder: string;
}

export interface InstallOptions extends BuildOptions, InstallChoices {}

function checked(options: BuildOptions): BuildOptions {
  checkDestinationWords(options.arguments ?? []);
  standingSettings(options.env ?? process.env);
  return options;
}

/** Configures the folder if need be, and builds it into blib. */
export async function build(folder = '.', options: BuildOptions = {}): Promise<Built> {
  const context = createContext(checked(options));
  const configuration = await prepare(context, folder);
  await buildFor(context, configuration);
  const { module, version, needsMake } = configuration;
  return { module, version, backend: needsMake.all ? 'make' : 'direct', folder: configuration.folder };
}

/** Configures, builds and installs a folder or an archive. */
export async function install(source = '.', options: InstallOptions = {}): Promise<Installation> {
  return installSource(createContext(checked(options)), source, options);
}
