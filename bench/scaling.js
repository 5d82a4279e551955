import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from '../t/support/helpers.js';
import { writeApplication } from './application-input.js';
import { inApplication, SYNC } from './application-rows.js';
import { installByStock, writePureDistribution, writePureDistributions } from './pure-inputs.js';
import { filesBelow, listingResult } from './results.js';
import { BUILD_OPTIONS, installing, MODMAKE, printing } from './sides.js';
import { xsSource } from './xs-inputs.js';

export const GROWTH = 10;
export const MAX_SLOWDOWN = 12;

const countFiles = (ending) => (base) => filesBelow(base).filter((name) => name.endsWith(ending)).length;

/** `side` makes an input of a size, and returns a run of modmake whose result is how many things it handled. */
export const SCALING = [
  {
    name: 'scale-distributions',
    work: 'distributions installed',
    size: 40,
    side(work, size) {
      writePureDistributions(join(work, 'input'), size);
      return installing(work, `${MODMAKE} install * INSTALL_BASE="$base" ${BUILD_OPTIONS}`, countFiles('.packlist'));
    },
  },
  {
    name: 'scale-sync',
    work: 'distributions in a cold `sync`',
    size: 30,
    side(work, size) {
      writeApplication(work, size);
      return inApplication(work, SYNC, { result: countFiles('.packlist') });
    },
  },
  {
    name: 'scale-files',
    work: 'modules in one distribution',
    size: 500,
    side(work, size) {
      writePureDistribution(join(work, 'input'), 'Large', size - 1);
      return installing(work, `${MODMAKE} install . INSTALL_BASE="$base" ${BUILD_OPTIONS}`, countFiles('.pm'));
    },
  },
  {
    name: 'scale-xsubs',
    work: 'XSUBs translated',
    size: 2000,
    side(work, size) {
      writeFiles(work, { 'Native.xs': xsSource(size) });
      const count = (name) => new Set(readFileSync(join(work, name), 'latin1').match(/\bXS_Bench__Native_\w+/g)).size;
      return printing(work, 'Native.c', `${MODMAKE} xs Native.xs`, count);
    },
  },
  {
    name: 'scale-list',
    work: 'installed modules listed',
    size: 1000,
    side(work, size) {
      installByStock(join(work, 'installed'), size);
      const count = (name) => listingResult(join(work, name)).size;
      return printing(work, 'list.json', `${MODMAKE} list --json --lib installed`, count);
    },
  },
];
