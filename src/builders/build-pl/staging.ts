// Runs `Build install` into a staging folder. perl/Modmake/Staging.pm is loaded into it, and reports where files go.
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { filesBelow, isFile, removeTree } from '../../fs/files.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Context } from '../context.ts';
import { isPlainModuleBuild, runBuild } from './build-script.ts';
import type { Project } from './project.ts';

export interface Stage {
  /** Holds each file under its final path. */
  root: string;
  /** The final folder of each type of file: `lib`, `arch`, `script`, `libdoc` and so on. */
  places: Map<string, string>;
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
function readNotes(fs: FileSystem, file: string): string[][] {
  const fields = isFile(fs, file) ? fromBytes(fs.readFile(file)).split('\0') : [];
  return Array.from({ length: Math.floor(fields.length / 4) }, (_, index) => fields.slice(index * 4, index * 4 + 4));
}

async function runInstall(
  context: Context,
  project: Project,
  root: string,
  mode: 'plain' | 'guarded' | 'usual',
): Promise<Stage> {
  const { fs } = context;
  const notesFile = `${root}.notes`;
  for (const path of [root, notesFile]) removeTree(fs, path);
  fs.makeDirectory(root);
  let failure: unknown;
  await runBuild(context, project, {
    words: ['install', '--destdir', root],
    description: mode === 'plain' ? 'run ./Build' : 'run ./Build install',
    switches: [`-MModmake::Staging=${mode}`],
    env: { MODMAKE_STAGE: root, MODMAKE_DESTDIR: project.settings.options.destdir ?? '' },
  }).catch((error) => {
    failure = error;
  });
  const notes = readNotes(fs, notesFile);
  const noted = (wanted: string) => notes.find(([kind]) => kind === wanted)?.[1];
  const all = (wanted: string) => notes.filter(([kind]) => kind === wanted);
  const unstageable = noted('unstageable');
  if (failure && (!unstageable || context.signal?.aborted)) throw failure;
  return {
    root,
    places: new Map(all('place').map(([, type = '', to = '']) => [type, to])),
    packlist: noted('packlist'),
    pages: all('page').map(([, from = '', to = '', section = '']) => ({ from, to, section })),
    destdir: noted('destdir'),
    removeShadows: noted('shadows') !== undefined,
    unstageable,
  };
}

/** Finds a staged file that modmake cannot install: it installs only plain, world-readable files. */
function whatRecordsCannotHold(fs: FileSystem, { root, packlist }: Stage): string | undefined {
  for (const name of filesBelow(fs, root).filter((path) => `/${path}` !== packlist)) {
    const { kind, mode = 0 } = fs.lstat(join(root, name)) ?? {};
    if (kind !== 'file') return `makes /${name}, which is not a plain file`;
    if (!(mode & 0o004)) return `makes /${name}, which other users cannot read`;
  }
  return undefined;
}

function refuse(fault: string): never {
  throw new ModmakeError('ignores-destdir', `./Build install ${fault}; nothing was changed`, {
    hint: 'modmake needs it to respect --destdir; to install without modmake, run `perl Build.PL && ./Build install`',
  });
}

async function renderPages(context: Context, { folder, target }: Project, stage: Stage): Promise<void> {
  if (stage.pages.length === 0) return;
  const { renderSomewhere } = await import('../actions/page-renderers.ts');
  const place = { fs: context.fs, folder, env: context.env };
  const settings = { kind: 'render', mode: 0o444, perlVersion: target.config.version ?? '' } as const;
  const rendering = stage.pages.map(async (page) => {
    const home = stage.places.get(basename(dirname(page.to)));
    if (!home) return;
    const to = join(stage.root, home, basename(page.to));
    await renderSomewhere(place, { ...settings, ...page, to }, context.pool.size);
  });
  await Promise.all(rendering);
}

/** Builds, and stages the install. `root` is outside the build tree, so that authors' tests do not find it. */
export async function stageInstall(context: Context, project: Project, root: string): Promise<Stage> {
  if (isPlainModuleBuild(context, project)) {
    const stage = await runInstall(context, project, root, 'plain');
    await renderPages(context, project, stage);
    return stage;
  }
  // Build in a separate call, so that the guard (perl/Modmake/Staging/Guard.pm) applies only to the install.
  await runBuild(context, project, { words: [], description: 'run ./Build' });
  const own = await runInstall(context, project, root, 'guarded');
  const unstageable = own.unstageable ?? whatRecordsCannotHold(context.fs, own);
  if (!unstageable) return own;
  const usual = await runInstall(context, project, root, 'usual');
  if (usual.unstageable) refuse(usual.unstageable);
  return { ...usual, unstageable };
}
