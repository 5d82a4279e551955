// Runs Build.PL, unless the saved configuration is still valid.
import { basename, join, relative } from 'node:path';
import { readState, STATE_FOLDER, writeState } from '../../build/state-file.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { isFile, readText, removeTree } from '../../fs/files.ts';
import { findChangedInput, fingerprintInput, type InputFingerprint } from '../../makemaker/configure-inputs.ts';
import type { ConfigureInput } from '../../makemaker/distribution.ts';
import { readMetaFile } from '../../meta/meta.ts';
import { distributionOfLocalName } from '../../perl/release-name.ts';
import { fromBytes } from '../../support/bytes.ts';
import type { BuildPrerequisites, DistributionIdentity } from '../builder.ts';
import { type BuildContext, childEnvironment } from '../context.ts';
import { ConfigureError } from '../makefile-pl/configure.ts';
import { configureScriptOptions } from '../programs.ts';
import { configureFingerprint } from '../remembered-settings.ts';
import { scriptEnvironment } from './build-script.ts';
import { type BuildPlProject, prerequisitesIn, rememberSettings } from './project.ts';
import { findMissedChange, sourceFiles } from './source-files.ts';

export interface BuildPlConfiguration extends DistributionIdentity {
  circumstances: string;
  prerequisites: BuildPrerequisites;
  dependencies: InputFingerprint[];
}

const STATE = 'build-pl';
const MYMETA_FILES = ['MYMETA.json', 'MYMETA.yml'];
/** Where authors keep the code that Build.PL loads. */
const HELPER_FOLDERS = ['inc', 'builder', 'planner'];
const BUILDER_MODULE = /^Can't locate ((?:Module|Dist)\/Build(?:\/\w+)*)\.pm in @INC/m;

async function runBuildPL(context: BuildContext, project: BuildPlProject): Promise<void> {
  const { folder, perl, settings } = project;
  const { fs } = context;
  for (const name of ['Build', ...MYMETA_FILES]) if (isFile(fs, join(folder, name))) fs.removeFile(join(folder, name));
  const args = ['Build.PL', ...settings.scriptArguments];
  const env = { ...childEnvironment(context), ...scriptEnvironment(context, project) };
  context.report({ kind: 'command', argv: [...perl.command, ...args] });
  const { status, stdout, stderr } = await context.pool.run(() =>
    perl.run(args, { cwd: folder, ...configureScriptOptions(context, 'Build.PL', env) }),
  );
  const printed = fromBytes(Buffer.concat([stdout, stderr]));
  if (status === 0 && isFile(fs, join(folder, 'Build'))) {
    if (printed) context.report({ kind: 'output', text: printed });
    return;
  }
  if (status === 0) {
    const hint = 'this usually means that the distribution does not support this system';
    throw new ConfigureError('Build.PL ended without writing a Build script', printed, hint);
  }
  const missing =
    BUILDER_MODULE.exec(printed)?.[1]?.replaceAll('/', '::') ?? findMissingBuildTool(context, project, env);
  if (!missing) throw new ConfigureError(`Build.PL failed with status ${status}`, printed);
  const hint = `install it with \`modmake install ${missing}\`, or let \`modmake install --deps\` fetch it`;
  throw new ConfigureError(`Build.PL needs ${missing}, which is not installed`, printed, hint);
}

/** The build tool that Build.PL uses, if it is not installed. Needed when perl's error message was not captured. */
function findMissingBuildTool(
  { fs }: BuildContext,
  { folder, target }: BuildPlProject,
  env: { PERL5LIB?: string },
): string | undefined {
  const used = /^use\s+(Module::Build(?:::Tiny)?|Dist::Build)(?![\w:])/m.exec(
    readText(fs, join(folder, 'Build.PL')),
  )?.[1];
  const folders = [join(folder, 'lib'), join(folder, 'inc'), ...(env.PERL5LIB ?? '').split(':'), ...target.inc];
  return folders.some((library) => isFile(fs, join(library, `${used?.replaceAll('::', '/')}.pm`))) ? undefined : used;
}

/** Reads a string property from Module::Build's saved parameters. */
function readSavedProperty(fs: FileSystem, folder: string, name: string): string | undefined {
  const file = join(folder, '_build/build_params');
  return isFile(fs, file) ? new RegExp(`'${name}' => '([^'\\\\]+)'`).exec(readText(fs, file))?.[1] : undefined;
}

function listConfigureInputs(fs: FileSystem, folder: string, module: string): ConfigureInput[] {
  const helpers = HELPER_FOLDERS.flatMap((name) => sourceFiles(fs, folder, name)).filter((file) =>
    /\.p[ml]$/.test(file),
  );
  const read = ['Build.PL', 'Build', 'META.json', 'META.yml', 'MANIFEST', 'cpanfile', ...helpers];
  const versioned = readSavedProperty(fs, folder, 'dist_version_from') ?? `lib/${module.replaceAll('::', '/')}.pm`;
  return [
    ...read.map((file) => ({ kind: 'content', path: join(folder, file) }) as const),
    ...(isFile(fs, join(folder, versioned)) ? [{ kind: 'version', path: join(folder, versioned) } as const] : []),
  ];
}

async function configurationOf(
  { fs }: BuildContext,
  project: BuildPlProject,
  fingerprint: string,
): Promise<BuildPlConfiguration> {
  const { folder } = project;
  const mymeta = MYMETA_FILES.map((name) => join(folder, name)).find((path) => isFile(fs, path));
  const meta = mymeta ? readMetaFile(fs, mymeta) : project.meta;
  const distribution = meta?.name ?? distributionOfLocalName(basename(folder));
  const module = readSavedProperty(fs, folder, 'module_name') ?? distribution.replaceAll('-', '::');
  return {
    circumstances: fingerprint,
    module,
    distribution,
    version: meta?.version ?? '',
    prerequisites: prerequisitesIn(meta),
    dependencies: await Promise.all(
      listConfigureInputs(fs, folder, module).map((dependency) => fingerprintInput(fs, dependency)),
    ),
  };
}

async function whyConfigure(
  fs: FileSystem,
  folder: string,
  known: BuildPlConfiguration | undefined,
  fingerprint: string,
) {
  if (!known) return 'it has not been configured yet';
  if (known.circumstances !== fingerprint) return 'the arguments, the environment, the folder or the perl changed';
  const changed = await findChangedInput(fs, known.dependencies);
  if (changed) return `${relative(folder, changed.path)} changed`;
  return findMissedChange(fs, folder);
}

/** `Build` only compares file times, so it would keep objects compiled with other flags or for another version. */
async function clearPreviousBuild(
  context: BuildContext,
  project: BuildPlProject,
  earlier: BuildPlConfiguration | undefined,
): Promise<void> {
  const { fs, signal } = context;
  const { folder, perl } = project;
  if (!fs.lstat(join(folder, 'blib'))) return;
  // Run only the `Build` script that was written here. One copied from another folder would clean that folder.
  const script = earlier?.dependencies.find(({ path }) => path === join(folder, 'Build'));
  if (script && !(await findChangedInput(fs, [script]))) {
    const env = { ...childEnvironment(context), ...scriptEnvironment(context, project) };
    await context.pool.run(() => perl.run(['./Build', 'clean'], { cwd: folder, env, signal, isLog: true }));
  }
  for (const name of ['blib', `${STATE_FOLDER}/build.json`]) removeTree(fs, join(folder, name));
}

export async function configure(
  context: BuildContext,
  project: BuildPlProject,
  force: boolean,
): Promise<BuildPlConfiguration> {
  const { fs } = context;
  const { folder, request, perl } = project;
  const isValid = ({ dependencies }: Partial<BuildPlConfiguration>) => Array.isArray(dependencies);
  const earlier = readState<BuildPlConfiguration>(fs, folder, STATE, isValid);
  const known = force ? undefined : earlier;
  const fingerprint = JSON.stringify([configureFingerprint(context, folder, request, perl), project.settings]);
  const reason = await whyConfigure(fs, folder, known, fingerprint);
  if (known && !reason) {
    rememberSettings(context, project);
    return known;
  }

  context.report({ kind: 'stage', text: 'configure with Build.PL', reason });
  await clearPreviousBuild(context, project, earlier);
  await runBuildPL(context, project);
  const configuration = await configurationOf(context, project, fingerprint);
  writeState(fs, folder, STATE, configuration);
  rememberSettings(context, project);
  return configuration;
}
