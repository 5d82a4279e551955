// An application shaped like real ones: archives with Dist::Zilla's Makefile.PL, many tests, share folders, a few
// Module::Build::Tiny and XS distributions, and prerequisites that go deep.
import { join } from 'node:path';
import { LOADS_XS, xsText } from '../t/support/distributions.js';
import { modmakePath, succeed, writeFiles } from '../t/support/helpers.js';
import { makeMirror } from '../t/support/mirror.js';
import { documentedModules } from './perl-library.js';
import { EXTRA_MODULES, mainModule } from './pure-inputs.js';

const nameOf = (index) => `Bench::Dist${index}`;
const perlHash = (table) => `{ ${Object.entries(table).map(([key, value]) => `"${key}" => "${value}"`)} }`;

function generatedMakefilePl(name, requires, hasShare) {
  const share = `use File::ShareDir::Install;
$File::ShareDir::Install::INCLUDE_DOTFILES = 1;
install_share dist => "share";`;
  const postamble = 'package MY; use File::ShareDir::Install qw(postamble);';
  return `use strict;
use warnings;
use 5.008001;
use ExtUtils::MakeMaker;
${hasShare ? share : ''}
my %arguments = (
  ABSTRACT => "an input for the benchmarks", AUTHOR => 'A. U. Thor <author\\@example.org>', LICENSE => "perl",
  CONFIGURE_REQUIRES => { "ExtUtils::MakeMaker" => 0 }, MIN_PERL_VERSION => "5.008001",
  NAME => "${name}", VERSION => "1.00", PREREQ_PM => ${perlHash(requires)},
  TEST_REQUIRES => { "Test::More" => "0.96", "File::Spec" => 0 }, test => { TESTS => "t/*.t" },
);
delete $arguments{TEST_REQUIRES} unless eval { ExtUtils::MakeMaker->VERSION(6.63_03) };
WriteMakefile(%arguments);
${hasShare ? `{ ${postamble} }` : ''}
`;
}

function releaseSpec(index, firstModule) {
  const [name, sources] = [nameOf(index), documentedModules()];
  const below = `lib/Bench/Dist${index}`;
  const earlier = [index - 1, index - 7, Math.floor(index / 2)].filter((other) => other >= 0 && other < index);
  const requires = { Carp: '0', strict: '0', ...Object.fromEntries(earlier.map((other) => [nameOf(other), '1.00'])) };
  const [hasShare, isTiny, isXs] = [index % 15 === 4, index % 15 === 8, index % 20 === 13];
  const files = { [`${below}.pm`]: mainModule(name, isXs ? LOADS_XS : ''), Changes: sources[index % sources.length] };
  const extra = EXTRA_MODULES[index % EXTRA_MODULES.length];
  for (let part = 0; part < extra; part++)
    files[`${below}/Part${part}.pm`] = sources[(firstModule + part) % sources.length];
  for (let part = 0; part < 10 + extra; part++)
    files[`t/case${part}.t`] = `use Test::More tests => 1;\nuse_ok '${name}';\n`;
  for (let part = 0; hasShare && part < 40; part++) files[`share/data${part}.txt`] = `${part}\n`.repeat(500);
  if (isXs) files[`Dist${index}.xs`] = xsText(name);
  files['Makefile.PL'] = isTiny ? null : generatedMakefilePl(name, requires, hasShare);
  if (isTiny) files['Build.PL'] = 'use 5.008001;\nuse Module::Build::Tiny 0.034;\nBuild_PL();\n';
  files.MANIFEST = `${[...Object.keys(files).filter((file) => files[file]), 'META.json', 'MANIFEST'].join('\n')}\n`;
  // The copied modules keep their own package names, which this release must not claim.
  const meta = { provides: { [name]: { file: `${below}.pm`, version: '1.00' } } };
  return { name, requires, files, meta, extra };
}

/** Writes a cpanfile, its lock and a vendor/cache of `count` distributions. */
export function writeApplication(folder, count) {
  const specs = [];
  for (let index = 0, first = 0; index < count; first += specs[index++].extra) specs.push(releaseSpec(index, first));
  makeMirror(undefined, specs, { folder: join(folder, 'vendor/cache') });
  writeFiles(folder, { cpanfile: `requires '${nameOf(count - 1)}';\n` });
  succeed([modmakePath, 'lock', '--offline', '--no-cache'], { cwd: folder });
}
