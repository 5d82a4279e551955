// Binds the bundle's pieces into volumes. Opening a file of bytecode costs as much as 25 KB of its content, and most
// pieces are smaller, so those that the usual runs load together share a file.

const command = (name) => ['cli/main', 'cli/load-command', `cli/commands/${name}`];
const INSTALL_COMMAND = [...command('install'), 'support/starter'];
const RESOLVING = ['resolve/install-many'];
const BUILDING = ['builders/makefile-pl/builder'];
const CONFIGURING = [...BUILDING, 'makemaker/host', 'builders/makefile-pl/configuration-from-run'];
const INSTALLING = ['install/install', 'fs/folder-lock'];
const FETCHING = ['jobs/lookups', 'jobs/reuse', 'jobs/built-files', 'cpan/client'];
const UNPACKING = ['archive/unpack', 'archive/unpack-here', 'meta/meta', 'meta/provides'];
const SYNCING = [...command('sync'), 'cli/syncing', 'application/sync/run', ...FETCHING, ...INSTALLING];

/** What each loads with `import()`. A run that is not listed works the same, and may load a little more than it uses. */
const USUAL_RUNS = [
  command('list'),
  command('xs'),
  command('sync'),
  [...command('build'), ...BUILDING],
  // An install loads in steps, each while it waits for something.
  INSTALL_COMMAND,
  [...INSTALL_COMMAND, ...BUILDING],
  [...INSTALL_COMMAND, ...CONFIGURING, ...INSTALLING],
  [...INSTALL_COMMAND, ...RESOLVING, ...FETCHING, ...UNPACKING, ...CONFIGURING, ...INSTALLING],
  SYNCING,
  ['cli/main', 'cli/bridge-server', 'makemaker/host'],
  ['cli/main', 'cli/steps/run-step', 'cli/steps/building-steps'],
  ['cli/main', 'cli/steps/run-step', 'cli/steps/installing-steps', ...INSTALLING],
];

function piecesLoadedBy(run, outputs) {
  const entries = run.map((source) => {
    const piece = Object.keys(outputs).find((path) => outputs[path].entryPoint === `src/${source}.ts`);
    if (!piece) throw new Error(`nothing loads src/${source}.ts with import(); mend USUAL_RUNS in scripts/volumes.js`);
    return piece;
  });
  const loaded = new Set(entries);
  for (const piece of loaded) {
    for (const { path, kind, external } of outputs[piece].imports) {
      if (kind === 'import-statement' && !external) loaded.add(path);
    }
  }
  return loaded;
}

/** Takes the `outputs` of esbuild's metafile, and gives lists of their paths. The first list begins with `main`. */
export function volumesOf(outputs, main) {
  const runs = USUAL_RUNS.map((run) => piecesLoadedBy(run, outputs));
  const volumes = new Map();
  for (const piece of new Set([main, ...Object.keys(outputs)])) {
    const usedBy = runs.flatMap((loaded, index) => (loaded.has(piece) ? index : []));
    const key = usedBy.join() || piece;
    volumes.set(key, [...(volumes.get(key) ?? []), piece]);
  }
  return [...volumes.values()];
}
