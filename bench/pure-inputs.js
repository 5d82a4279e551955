import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { succeed, writeFiles } from '../t/support/helpers.js';
import { documentedModules } from './perl-library.js';

/** Modules beside the main one, for ten distributions in turn. As on CPAN, most are small and a few are large. */
export const EXTRA_MODULES = [0, 6, 2, 25, 1, 12, 4, 45, 9, 19];

export function makefilePl(name, attributes = '') {
  const file = `lib/${name.replaceAll('::', '/')}.pm`;
  return `use strict;
use warnings;
use ExtUtils::MakeMaker;

WriteMakefile(
    NAME          => '${name}',
    VERSION_FROM  => '${file}',
    ABSTRACT_FROM => '${file}',
    LICENSE       => 'perl',
    PREREQ_PM     => { 'Carp' => 0, 'File::Spec' => '3.0' },
    ${attributes}
);
`;
}

export function mainModule(name, code = '') {
  return `package ${name};
use strict;
use warnings;
our $VERSION = '1.00';
${code}
1;

=head1 NAME

${name} - an input for the benchmarks

=head1 SYNOPSIS

  use ${name};

=head1 DESCRIPTION

This module is here to be built with C<perl Makefile.PL>. See L<ExtUtils::MakeMaker>.

=cut
`;
}

/** Writes the distribution Bench::NAME, with `count` of perl's modules below it, from the `first` on. */
export function writePureDistribution(folder, name, count, first = 0) {
  const sources = documentedModules();
  const files = {
    'Makefile.PL': makefilePl(`Bench::${name}`),
    [`lib/Bench/${name}.pm`]: mainModule(`Bench::${name}`),
    't/load.t': `use Test::More tests => 1;\nuse_ok 'Bench::${name}';\n`,
  };
  for (let index = first; index < first + count; index++) {
    files[`lib/Bench/${name}/Part${index}.pm`] = sources[index % sources.length];
  }
  writeFiles(folder, { ...files, MANIFEST: `${[...Object.keys(files), 'MANIFEST'].join('\n')}\n` });
}

export function writePureDistributions(folder, count) {
  let first = 0;
  for (let index = 0; index < count; index++) {
    const extra = EXTRA_MODULES[index % EXTRA_MODULES.length];
    writePureDistribution(join(folder, `Bench-Dist${index}`), `Dist${index}`, extra, first);
    first += extra;
  }
}

// What the `install` target of a stock Makefile calls, without a Makefile for each module.
const INSTALL_EACH = `
use Config;
use ExtUtils::Install;
my ($library, $count) = @ARGV;
for my $name (map "Module$_", 0 .. $count - 1) {
    install([from_to => { $name => $library, write => "$library/$Config{archname}/auto/Bench/$name/.packlist" }]);
}`;

/** Stock runs a version line with the user's rights and modmake does not, so lines that load code are left out. */
function hasOwnVersion(bytes) {
  const line = /^[^#\n]*\$[\w:]*\bVERSION\b.*=.*/m.exec(bytes.toString('latin1'))?.[0];
  return line !== undefined && !/\b(?:use|require)\b|=.*::/.test(line);
}

/** Has ExtUtils::Install put `count` modules, each with a .packlist of its own, under an INSTALL_BASE. */
export function installByStock(base, count) {
  const staged = `${base}.staged`;
  const sources = documentedModules().filter((bytes) => bytes.length < 32_768 && hasOwnVersion(bytes));
  for (let index = 0; index < count; index++) {
    writeFiles(staged, { [`Module${index}/Bench/Module${index}.pm`]: sources[index % sources.length] });
  }
  succeed(['perl', '-e', INSTALL_EACH, join(base, 'lib/perl5'), String(count)], {
    cwd: staged,
    env: { PERL_INSTALL_QUIET: '1' },
  });
  rmSync(staged, { recursive: true });
}
