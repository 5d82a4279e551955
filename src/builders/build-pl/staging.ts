// Runs `Build install` into a staging folder. perl/Modmake/Staging.pm is loaded into it, and reports where files go.
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { filesBelow, isFile, removeTree } from '../../fs/files.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { BuildContext } from '../context.ts';
import { isPlainModuleBuild, runBuild } from './build-script.ts';
import type { BuildPlProject } from './project.ts';

export interface StagedInstall {
  /** Holds each file under its final path. */
  root: string;
  /** The final folder of each type of file: `lib`, `arch`, `script`, `libdoc` and so on. */
  installPaths: Map<string, string>;
  packlist: string | undefined;
  /** Manual pages that modmake renders instead of `Build`. `to` is the path in blib. */
  pages: { from: string; to: string; section: string }[];
  /** What the user's .modulebuildrc asks for. */
  destdir: string | undefined;
  removeShadows: boolean;
  /** Why the author's own install action could not be staged. The usual one was staged in its place. */
  unstageable: string | undefined;
}

/** Reads what Staging.pm reported. Each entry is a kind and three values, and each field ends in a zero byte. */
function readStagingLog(fs: FileSystem, file: string): string[][] {
  const fields = isFile(fs, file) ? fromBytes(fs.readFile(file)).split('\0') : [];
  return Array.from({ length: Math.floor(fields.length / 4) }, (_, index) => fields.slice(index * 4, index * 4 + 4));
}

async function runInstall(
  context: BuildContext,
  project: BuildPlProject,
  root: string,
  mode: 'plain' | 'guarded' | 'usual',
): Promise<StagedInstall> {
  const { fs } = context;
  const logFile = `${root}.notes`;
  for (const path of [root, logFile]) removeTree(fs, path);
  fs.makeDirectory(root);
  let failure: unknown;
  await runBuild(context, project, {
    args: ['install', '--destdir', root],
    description: mode === 'plain' ? 'run ./Build' : 'run ./Build install',
    switches: [`-MModmake::Staging=${mode}`],
    env: { MODMAKE_STAGE: root, MODMAKE_DESTDIR: project.settings.options.destdir ?? '' },
  }).catch((error) => {
    failure = error;
  });
  const entries = readStagingLog(fs, logFile);
  const reported = (wanted: string) => entries.find(([kind]) => kind === wanted)?.[1];
  const all = (wanted: string) => entries.filter(([kind]) => kind === wanted);
  const unstageable = reported('unstageable');
  if (failure && (!unstageable || context.signal?.aborted)) throw failure;
  return {
    root,
    installPaths: new Map(all('place').map(([, type = '', to = '']) => [type, to])),
    packlist: reported('packlist'),
    pages: all('page').map(([, from = '', to = '', section = '']) => ({ from, to, section })),
    destdir: reported('destdir'),
    removeShadows: reported('shadows') !== undefined,
    unstageable,
  };
}

/** Finds a staged file that modmake cannot install: it installs only plain, world-readable files. */
function findUnsupportedFile(fs: FileSystem, { root, packlist }: StagedInstall): string | undefined {
  for (const name of filesBelow(fs, root).filter((path) => `/${path}` !== packlist)) {
    const { kind, mode = 0 } = fs.lstat(join(root, name)) ?? {};
    if (kind !== 'file') return `makes /${name}, which is not a plain file`;
    if (!(mode & 0o004)) return `makes /${name}, which other users cannot read`;
  }
  return undefined;
}

function throwIgnoresDestdir(problem: string): never {
  throw new ModmakeError('ignores-destdir', `./Build install ${problem}; nothing was changed`, {
    hint: 'modmake needs ./Build install to write only under --destdir; to install without modmake, run `perl Build.PL && ./Build install`',
  });
}

async function renderPages(
  context: BuildContext,
  { folder, target }: BuildPlProject,
  stage: StagedInstall,
): Promise<void> {
  if (stage.pages.length === 0) return;
  const { renderPageOnAnyThread } = await import('../actions/page-renderers.ts');
  const place = { fs: context.fs, folder, env: context.env };
  const settings = { kind: 'render', mode: 0o444, perlVersion: target.config.version ?? '' } as const;
  const rendering = stage.pages.map(async (page) => {
    const pageFolder = stage.installPaths.get(basename(dirname(page.to)));
    if (!pageFolder) return;
    const to = join(stage.root, pageFolder, basename(page.to));
    await renderPageOnAnyThread(place, { ...settings, ...page, to }, context.pool.size);
  });
  await Promise.all(rendering);
}

/** Builds, and stages the install. `root` is outside the build tree, so that authors' tests do not find it. */
export async function stageInstall(
  context: BuildContext,
  project: BuildPlProject,
  root: string,
): Promise<StagedInstall> {
  if (isPlainModuleBuild(context, project)) {
    const stage = await runInstall(context, project, root, 'plain');
    await renderPages(context, project, stage);
    return stage;
  }
  // Build in a separate call, so that the guard (perl/Modmake/Staging/Guard.pm) applies only to the install.
  await runBuild(context, project, { args: [], description: 'run ./Build' });
  const own = await runInstall(context, project, root, 'guarded');
  const unstageable = own.unstageable ?? findUnsupportedFile(context.fs, own);
  if (!unstageable) return own;
  const usual = await runInstall(context, project, root, 'usual');
  if (usual.unstageable) throwIgnoresDestdir(usual.unstageable);
  return { ...usual, unstageable };
}
