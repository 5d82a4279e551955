// An application in a scratch folder, with a mirror and a cache of its own.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { modmake, modmakePath, scratch, succeed, writeFiles } from './helpers.js';
import { makeMirror, modmakeAsync, serveHistory } from './mirror.js';

/** The content of each file, without what differs from one install to the next. */
export function contentsBelow(folder) {
  const entries = existsSync(folder) ? readdirSync(folder, { recursive: true, withFileTypes: true }) : [];
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  const lasting = paths.filter((path) => !/\/\.modmake\/|perllocal\.pod$/.test(path)).sort();
  return Object.fromEntries(lasting.map((path) => [path.slice(folder.length + 1), readFileSync(path, 'latin1')]));
}

/** As `application`, with a MetaDB that knows the mirror's older releases. `run` is `attempt` for it. */
export async function applicationWithHistory(t, cpanfile, releases) {
  const app = application(t, cpanfile, releases);
  const history = await serveHistory(t, app.mirror);
  const run = (args) => modmakeAsync(args, app.options({ env: { MODMAKE_METADB: history.url } }));
  async function succeeds(args) {
    const result = await run(args);
    if (result.status !== 0) throw new Error(`${args.join(' ')} exited with ${result.status}:\n${result.output}`);
    return result;
  }
  return { ...app, history, run, succeeds };
}

export function application(t, cpanfile, releases = [], folderName = 'my app') {
  const top = scratch(t);
  const root = writeFiles(join(top, folderName), cpanfile === undefined ? { README: '' } : { cpanfile });
  const mirror = makeMirror(t, releases);
  const env = { MODMAKE_MIRROR: mirror.folder, MODMAKE_CACHE: join(top, 'cache') };
  const options = (more = {}) => ({ cwd: root, ...more, env: { ...env, ...more.env } });
  const app = {
    top,
    root,
    mirror,
    options,
    path: (name) => join(root, name),
    read: (name) => readFileSync(join(root, name), 'utf8'),
    has: (name) => existsSync(join(root, name)),
    write: (files) => writeFiles(root, files),
    contents: () => contentsBelow(root),
    attempt: (args, more) => modmake(args, options(more)),
    modmake: (args, more) => succeed([modmakePath, ...args], options(more)),
    /** Runs a command that syncs, and gives a line for each change to local/. */
    changes(args, more) {
      const { changes } = JSON.parse(app.modmake([...args, '--json'], more).stdout);
      return changes.map(({ action, release }) => `${action} ${release}`);
    },
    locked: () => app.read('cpanfile.snapshot').match(/(?<=^ {2})\S+$/gm) ?? [],
    perl: (code) => app.modmake(['run', 'perl', '-e', code]).stdout,
    /** The modules in local/, each with the version in its file. */
    modules: () =>
      Object.entries(contentsBelow(join(root, 'local')))
        .filter(([path]) => path.endsWith('.pm'))
        .map(([, text]) => `${/package (\S+);/.exec(text)?.[1]} ${/VERSION = '(.*)'/.exec(text)?.[1]}`)
        .sort(),
  };
  return app;
}
