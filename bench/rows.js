import { join } from 'node:path';
import { modmakePath, succeed, writeFiles } from '../t/support/helpers.js';
import { perlConfig } from './perl-library.js';
import { installByStock, writePureDistribution, writePureDistributions } from './pure-inputs.js';
import { installedXsResult, listingResult, translationResult } from './results.js';
import { BUILD_OPTIONS, installing, MODMAKE, printing, quote, rebuilding, threeCommands } from './sides.js';
import { writeXsDistribution, xsSource } from './xs-inputs.js';

const INSTALL = `${MODMAKE} install . INSTALL_BASE="$base" ${BUILD_OPTIONS}`;

const LIST_BY_STOCK = `
use ExtUtils::Installed;
my $installed = ExtUtils::Installed->new(inc_override => [@ARGV], skip_cwd => 1);
print "[", join(",", map {
    my $version = $installed->version($_);
    sprintf q({"name":"%s","version":%s}), $_, length $version && $version ne "undef" ? qq("$version") : "null";
} grep $_ ne "Perl", $installed->modules), "]";`;

function xsSides(work, cFileCount, make) {
  writeXsDistribution(join(work, 'input'), cFileCount);
  return [threeCommands(make), INSTALL].map((script) => installing(work, script, installedXsResult));
}

/** `sides` makes the inputs in a scratch folder, and returns stock's side and then modmake's. */
export const ROWS = [
  {
    name: 'many',
    work: '40 pure-Perl distributions with manual pages',
    against: 'stock, two at a time',
    reach: 10,
    aim: 20,
    maxMegabytes: 250,
    sides(work) {
      writePureDistributions(join(work, 'input'), 40);
      return [
        installing(work, `ls | xargs -n 1 -P 2 sh -ec ${quote(`cd "$0"; ${threeCommands()}`)}`),
        installing(work, `${MODMAKE} install * INSTALL_BASE="$base" ${BUILD_OPTIONS}`),
      ];
    },
  },
  {
    name: 'small',
    work: 'one small pure-Perl distribution, `modmake install`',
    against: "stock's three commands",
    reach: 4,
    aim: 6,
    sides(work) {
      writePureDistribution(join(work, 'input'), 'Small', 1);
      return [installing(work, threeCommands()), installing(work, INSTALL)];
    },
  },
  {
    name: 'env',
    work: 'the same, by the three commands under `modmake env`',
    against: "stock's three commands",
    reach: 1.5,
    aim: 2.5,
    sides(work) {
      writePureDistribution(join(work, 'input'), 'Small', 1);
      const exports = succeed([modmakePath, 'env']).stdout;
      return [installing(work, threeCommands()), installing(work, exports + threeCommands())];
    },
  },
  {
    name: 'xs',
    work: 'one small XS distribution',
    against: "stock's three commands",
    reach: 2,
    aim: 4,
    sides: (work) => xsSides(work, 0, 'make'),
  },
  {
    name: 'c-files',
    work: 'XS with 12 C files',
    against: 'stock with `make -j2`',
    reach: 1.1,
    aim: 1.5,
    sides: (work) => xsSides(work, 12, 'make -j2'),
  },
  {
    name: 'no-op',
    work: 'a build with nothing to do, 200 modules',
    against: 'stock `make`',
    reach: 1.5,
    aim: 3,
    sides(work) {
      writePureDistribution(join(work, 'input'), 'Large', 199);
      const build = `${MODMAKE} build ${BUILD_OPTIONS}`;
      return [rebuilding(work, 'stock', 'perl Makefile.PL; make', 'make'), rebuilding(work, 'modmake', build, build)];
    },
  },
  {
    name: 'xsubs',
    work: 'translating 2,000 XSUBs',
    against: 'xsubpp',
    reach: 3,
    aim: 6,
    sides(work) {
      writeFiles(work, { 'Native.xs': xsSource(2000) });
      const xsubpp = quote(join(perlConfig('privlibexp'), 'ExtUtils/xsubpp'));
      const result = (cFile) => translationResult(work, cFile);
      return [
        printing(work, 'stock.c', `perl ${xsubpp} Native.xs`, result),
        printing(work, 'modmake.c', `${MODMAKE} xs Native.xs`, result),
      ];
    },
  },
  {
    name: 'list',
    work: '`list` with versions, 2,000 modules installed by stock',
    against: 'ExtUtils::Installed',
    reach: 2,
    aim: 3,
    sides(work) {
      installByStock(join(work, 'installed'), 2000);
      const library = join(work, 'installed/lib/perl5');
      const folders = [join(library, perlConfig('archname')), library].map(quote).join(' ');
      const result = (name) => listingResult(join(work, name));
      return [
        printing(work, 'stock.json', `perl -e ${quote(LIST_BY_STOCK)} ${folders}`, result),
        printing(work, 'modmake.json', `${MODMAKE} list --json --lib installed`, result),
      ];
    },
  },
];
