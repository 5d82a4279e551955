// The rows that install an application: one that is given, or else one that is made up.
import { cpSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { cleanEnv, succeed, writeFiles } from '../t/support/helpers.js';
import { INDEX, indexText, makeMirror, modmakeAsync, serveMirror } from '../t/support/mirror.js';
import { writeApplication } from './application-input.js';
import { SOURCE_DATE_EPOCH } from './measure.js';
import { assertAgreement, treeResult } from './results.js';
import { BUILD_OPTIONS, installing, MODMAKE, quote, threeCommands } from './sides.js';

const MADE_UP_SIZE = 60;
const INDEX_ROWS = 250_000;
const MAX_MEGABYTES = 400;

export const SYNC = `${MODMAKE} sync --frozen --offline ${BUILD_OPTIONS}`;
const CARTON = 'carton install --deployment --cached';

function layOut(application, folder) {
  if (!application) return writeApplication(folder, MADE_UP_SIZE);
  for (const part of ['cpanfile', 'cpanfile.snapshot', 'vendor/cache']) {
    cpSync(join(application, part), join(folder, part), { recursive: true });
  }
}

/** Installers keep their own books in their own ways, and only some make manual pages. */
function withoutBookkeeping(folder) {
  const isBookkeeping = (name) => /^(cache|man)\/|\/\.meta\/|\/(perllocal\.pod|\.packlist)$/.test(name);
  return treeResult(folder, (name) => !isBookkeeping(name));
}

/** Runs in the application's folder, with a home of its own. local/ is removed first, unless `keepsLocal`. */
export function inApplication(folder, script, { keepsLocal = false, result = withoutBookkeeping } = {}) {
  const [local, home] = [join(folder, 'local'), join(folder, 'home')];
  return {
    cwd: folder,
    script: `export HOME=${quote(home)}; ${script}`,
    prepare() {
      for (const path of keepsLocal ? [] : [local, home]) rmSync(path, { recursive: true, force: true });
      mkdirSync(home, { recursive: true });
    },
    result: () => result(local),
  };
}

function installedOnce(application, folder, script) {
  layOut(application, folder);
  succeed(['sh', '-ec', `export HOME=${quote(join(folder, 'home'))}; mkdir -p "$HOME"; ${script}`], {
    cwd: folder,
    env: { SOURCE_DATE_EPOCH },
  });
  return folder;
}

/** Those that both sides can install one by one: a Makefile.PL, no Build.PL, and nothing to compile. */
function pureArchives(folder) {
  const archives = readdirSync(folder, { recursive: true }).filter((name) => /\.(tar\.gz|tgz)$/.test(name));
  return archives.filter((name) => {
    const listing = succeed(['tar', 'tzf', join(folder, name)], { maxBuffer: 1 << 26 }).stdout;
    return /^(\.\/)?[^/]+\/Makefile\.PL$/m.test(listing) && !/\.(xs|c)$|^(\.\/)?[^/]+\/Build\.PL$/m.test(listing);
  });
}

/** Among thousands of real pages a few differ on purpose, so those are named and do not fail the row. */
function agreeButForWording(stock, modmake) {
  const worded = [...stock.keys()].filter(
    (name) => name.startsWith('man/') && modmake.has(name) && modmake.get(name) !== stock.get(name),
  );
  if (worded.length > 0) console.error(`these pages differ: ${worded.join(', ')}`);
  assertAgreement(stock, new Map([...modmake, ...worded.map((name) => [name, stock.get(name)])]));
}

function coldRow(name, against, script, application, reach = 1) {
  const sides = (work) => {
    layOut(application, join(work, 'app'));
    return [script, SYNC].map((each) => inApplication(join(work, 'app'), each));
  };
  return { name, work: '`sync`, cold', against, reach, maxMegabytes: MAX_MEGABYTES, sides };
}

async function byNameSides(work, after) {
  const mirror = makeMirror(undefined, [{ name: 'Bench::Wanted' }], { folder: join(work, 'mirror') });
  const rows = Array.from({ length: INDEX_ROWS - 1 }, (_, index) => {
    const distribution = `${(index >> 3).toString(36).padStart(4, 'a')}x-Thing`.replace(/^\d/, 'D');
    return [`${distribution.replace('-', '::')}::Part${index}`, '1.23', `A/AU/AUTHOR/${distribution}-1.23.tar.gz`];
  });
  rows.push(['Bench::Wanted', '1.00', mirror.releases[0].pathname]);
  rows.sort(([left], [right]) => (left.toLowerCase() < right.toLowerCase() ? -1 : 1));
  writeFiles(work, { [`mirror/${INDEX}`]: gzipSync(indexText(rows)), 'input/empty': '' });
  const { url } = await serveMirror({ after }, mirror);
  const cache = join(work, 'kept');
  const sides = [
    `HOME=${quote(work)} cpanm --mirror ${url} --mirror-only --notest --no-man-pages -l "$base" Bench::Wanted`,
    `MODMAKE_CACHE=${quote(cache)} ${MODMAKE} install --mirror ${url} --no-man-pages -l "$base" Bench::Wanted`,
  ].map((script) => installing(work, script, withoutBookkeeping));
  await modmakeAsync(['install', '--mirror', url, '--dry-run', 'Bench::Wanted'], { env: { MODMAKE_CACHE: cache } });
  // Only the index is kept: the archive is fetched and built every time.
  const forgetBuilds = () =>
    ['archives', 'builds'].map((section) => rmSync(join(cache, 'v1', section), { recursive: true, force: true }));
  return sides.map((side) => ({ ...side, prepare: () => [side.prepare(), forgetBuilds()] }));
}

/** `peers` are NAME=COMMAND; each command must install the application of the current folder into local/. */
export function applicationRows({ application, peers = [], distributions = [] }) {
  const peerRows = peers.map((peer) => {
    const name = peer.split('=', 1)[0];
    // A peer may leave out what only building needed.
    const check = (theirs, ours) => assertAgreement(theirs, new Map([...ours].filter(([file]) => theirs.has(file))));
    return { ...coldRow(`sync-${name}`, name, peer.slice(name.length + 1), application), check };
  });
  const distributionRows = distributions.map((folder) => ({
    name: `dist-${basename(resolve(folder))}`,
    work: `${basename(resolve(folder))}, with no -j`,
    against: "stock's three commands",
    reach: 1.6,
    aim: 2,
    sides(work) {
      cpSync(folder, join(work, 'input'), { recursive: true });
      const scripts = [
        `export PERL_USE_UNSAFE_INC=1; ${threeCommands()}`,
        `${MODMAKE} install . INSTALL_BASE="$base" --launcher none`,
      ];
      return scripts.map((script) => installing(work, script));
    },
  }));
  return [
    {
      name: 'archives',
      work: "the application's pure-Perl archives, with manual pages, cold",
      against: 'stock, two at a time',
      reach: 8,
      check: agreeButForWording,
      aim: 15,
      maxMegabytes: MAX_MEGABYTES,
      sides(work) {
        layOut(application, join(work, 'app'));
        const cache = join(work, 'app/vendor/cache/authors');
        for (const name of pureArchives(cache)) cpSync(join(cache, name), join(work, 'input', basename(name)));
        // Stock takes them in any order, so it is given their prerequisites. No script may try to fetch them.
        const present = join(work, 'present');
        succeed(['sh', '-c', `${MODMAKE} install * --no-man-pages -l "$0"`, present], { cwd: join(work, 'input') });
        const settings = `PERL5LIB=${quote(join(present, 'lib/perl5'))} PERL_AUTOINSTALL=--skipdeps PERL_USE_UNSAFE_INC=1 PERL_MM_USE_DEFAULT=1`;
        const one = `mkdir "$0.d"; tar xzof "$0" -C "$0.d"; cd "$0.d"/*/; ${threeCommands()}`;
        return [
          installing(work, `export ${settings}; ls | xargs -n 1 -P 2 sh -ec ${quote(one)}`),
          installing(work, `${MODMAKE} install * INSTALL_BASE="$base" ${BUILD_OPTIONS}`),
        ];
      },
    },
    coldRow('sync-carton', 'Carton', CARTON, application, 3),
    ...peerRows,
    {
      name: 'sync-warm',
      work: '`sync` into an empty `local/`, warm cache',
      against: '`cp -a` and `sync -f` of the result',
      reach: 0.33,
      aim: 0.67,
      maxMegabytes: MAX_MEGABYTES,
      sides(work) {
        const sync = `MODMAKE_CACHE=${quote(cleanEnv.MODMAKE_CACHE)} ${SYNC}`;
        const folder = installedOnce(application, join(work, 'app'), `${sync}; mv local ../finished`);
        return ['cp -a ../finished local; sync -f local', sync].map((script) => inApplication(folder, script));
      },
    },
    {
      name: 'sync-no-op',
      work: '`sync` with nothing to do',
      against: '`carton install --deployment`',
      reach: 4,
      aim: 8,
      sides(work) {
        // Carton takes modmake's tree for its own, which spares a slow first install.
        const folder = installedOnce(application, join(work, 'app'), SYNC);
        cpSync(folder, join(work, 'carton'), { recursive: true, preserveTimestamps: true });
        return [
          inApplication(join(work, 'carton'), CARTON, { keepsLocal: true }),
          inApplication(folder, SYNC, { keepsLocal: true }),
        ];
      },
    },
    {
      name: 'by-name',
      work: 'one name from a loopback mirror with 250,000 index rows, index kept',
      against: 'cpanm `--mirror-only`',
      reach: 5,
      aim: 10,
      sides: byNameSides,
    },
    ...distributionRows,
  ];
}
