// What a run left behind, as a Map from a name to a fact, in a form in which the two sides must be equal.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { shownLines } from '../t/support/groff.js';
import { succeed } from '../t/support/helpers.js';
import { perlConfig } from './perl-library.js';
import { CALL_EVERY_XSUB } from './xs-inputs.js';

const digest = (data) => createHash('sha1').update(data).digest('hex');
const remembered = new Map();

/** Slow checks are made once for the same bytes, so that every round can be checked. */
function onceFor(bytes, compute) {
  const key = digest(bytes);
  if (!remembered.has(key)) remembered.set(key, compute());
  return remembered.get(key);
}

export function filesBelow(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((name) => !/(?:^|\/)\.(?:modmake|exists)(?:\/|$)/.test(name))
    .filter((name) => statSync(join(folder, name)).isFile());
}

function essence(name, bytes) {
  if (basename(name) === '.packlist') return String(bytes).split('\n').sort().join();
  if (basename(name) === 'perllocal.pod')
    return String(bytes)
      .match(/(?<=C<Module> L<)[^|>]+/g)
      .sort()
      .join();
  if (/\.(?:so|bundle)$/.test(name)) return 'judged by calling it';
  if (!/(?:^|\/)man\d\//.test(name)) return bytes;
  return onceFor(bytes, () =>
    digest(
      shownLines(bytes)
        .join('')
        .replace(/[^\p{L}\p{N}]/gu, ''),
    ),
  );
}

/** Each file's mode and bytes; for a manual page, its words as groff shows them. */
export function treeResult(folder, counts = () => true) {
  return new Map(
    filesBelow(folder)
      .filter(counts)
      .map((name) => {
        const path = join(folder, name);
        return [name, `${(statSync(path).mode & 0o777).toString(8)} ${digest(essence(name, readFileSync(path)))}`];
      }),
  );
}

function callXsubs(library) {
  const program = `require XSLoader; XSLoader::load('Bench::Native'); ${CALL_EVERY_XSUB}`;
  const lines = succeed(['perl', `-I${library}`, '-e', program])
    .stdout.trim()
    .split('\n');
  return new Map(lines.map((line) => line.split(': ')));
}

export function installedXsResult(base) {
  return new Map([...treeResult(base), ...callXsubs(join(base, 'lib/perl5'))]);
}

/** Compiles translated C, and calls every XSUB in it. */
export function translationResult(folder, cFile) {
  return onceFor(readFileSync(join(folder, cFile)), () => {
    const target = join(folder, 'auto/Bench/Native');
    mkdirSync(target, { recursive: true });
    const compiler = ['cc', 'ccflags', 'cccdlflags', 'lddlflags'].map(perlConfig).join(' ');
    const headers = `-I${perlConfig('archlibexp')}/CORE`;
    const library = join(target, `Native.${perlConfig('dlext')}`);
    succeed(['sh', '-c', `${compiler} -O0 "$@"`, 'sh', headers, cFile, '-o', library], { cwd: folder });
    return callXsubs(folder);
  });
}

export function listingResult(jsonFile) {
  return new Map(JSON.parse(readFileSync(jsonFile, 'utf8')).map(({ name, version }) => [name, version]));
}

export function assertAgreement(stock, modmake) {
  if (stock.size === 0) throw new Error('stock gave no result to compare with');
  const names = [...new Set([...stock.keys(), ...modmake.keys()])];
  const differences = names
    .filter((name) => stock.get(name) !== modmake.get(name))
    .map((name) => `${name}: stock has ${stock.get(name) ?? 'nothing'}, modmake ${modmake.get(name) ?? 'nothing'}`);
  if (differences.length > 0) {
    throw new Error(`${differences.length} results differ, such as\n  ${differences.slice(0, 5).join('\n  ')}`);
  }
}
