// The text of each file in a new distribution.

export interface NewDistribution {
  /** Such as Hello::World. */
  moduleName: string;
  author: string;
  /** Perl's portability header, for a distribution with XS. Undefined for one in pure Perl. */
  ppportHeader: Uint8Array | undefined;
}

const VERSION = '0.01';

export function distributionName(moduleName: string): string {
  return moduleName.replaceAll('::', '-');
}

function perlString(text: string): string {
  return `'${text.replace(/[\\']/g, '\\$&')}'`;
}

/** A capital letter before `<` would start a formatting code. */
function podText(text: string): string {
  return text.replace(/(?<=[A-Z])</g, 'E<lt>');
}

function makefilePl({ moduleName, author }: NewDistribution, modulePath: string): string {
  return `use strict;
use warnings;
use utf8;
use ExtUtils::MakeMaker 6.64;

WriteMakefile(
    NAME               => '${moduleName}',
    VERSION_FROM       => '${modulePath}',
    ABSTRACT_FROM      => '${modulePath}',
    AUTHOR             => ${perlString(author)},
    LICENSE            => 'perl_5',
    MIN_PERL_VERSION   => '5.010',
    CONFIGURE_REQUIRES => { 'ExtUtils::MakeMaker' => '6.64' },
    PREREQ_PM          => {},
    TEST_REQUIRES      => { 'Test::More' => '0.88' },
);
`;
}

const PERL_BODY = `
our $VERSION = '${VERSION}';

sub greet {
    my ($name) = @_;
    return "Hello, $name!";
}`;

const XS_BODY = `use XSLoader;

our $VERSION = '${VERSION}';

XSLoader::load( __PACKAGE__, $VERSION );`;

function moduleSource({ moduleName, author, ppportHeader }: NewDistribution): string {
  return `package ${moduleName};

use strict;
use warnings;
${ppportHeader ? XS_BODY : PERL_BODY}

1;

__END__

=encoding UTF-8

=head1 NAME

${moduleName} - a friendly greeting

=head1 SYNOPSIS

    use ${moduleName};
    print ${moduleName}::greet("you"), "\\n";

=head1 FUNCTIONS

=head2 greet

Takes a name and returns a greeting for it.

=head1 AUTHOR

Written by ${podText(author)}

=head1 LICENSE

This library is free software; you can redistribute it and/or modify it under
the same terms as Perl itself.

=cut
`;
}

function xsSource(moduleName: string): string {
  return `#define PERL_NO_GET_CONTEXT
#include "EXTERN.h"
#include "perl.h"
#include "XSUB.h"

#include "ppport.h"

/* C goes above the MODULE line. Below it are XSUBs, which Perl can call: see \`perldoc perlxs\`. */

MODULE = ${moduleName}    PACKAGE = ${moduleName}

PROTOTYPES: DISABLE

SV *
greet(name)
        SV *name
    CODE:
        RETVAL = newSVpvf("Hello, %" SVf "!", SVfARG(name));
    OUTPUT:
        RETVAL
`;
}

function testSource(moduleName: string): string {
  return `use strict;
use warnings;
use Test::More;

use ${moduleName};

is( ${moduleName}::greet('you'), 'Hello, you!', 'greets by name' );

done_testing;
`;
}

function manifestSkip(name: string, xsName: string | undefined): string {
  const patterns = ['^\\.modmake/', '^compile_commands\\.json$', `^${name}-v?\\d`];
  if (xsName) patterns.push(`^${xsName}\\.(c|xsc|bs)$`, '\\.o$');
  return `# Files that stay out of a release: a Perl regular expression on each line.
#!include_default
${patterns.join('\n')}
`;
}

function gitIgnore(name: string, xsName: string | undefined): string {
  const patterns = ['/.modmake/', '/blib/', '/Makefile', '/Makefile.old', '/MYMETA.*', '/pm_to_blib', '*.bak'];
  patterns.push(`/${name}-*`);
  if (xsName) patterns.push(`/${xsName}.c`, `/${xsName}.bs`, '*.o', '/compile_commands.json');
  return `${patterns.join('\n')}\n`;
}

/** Path → content, for every file but MANIFEST. */
export function templateFiles(distribution: NewDistribution): Record<string, string | Uint8Array> {
  const { moduleName, ppportHeader } = distribution;
  const name = distributionName(moduleName);
  const modulePath = `lib/${moduleName.replaceAll('::', '/')}.pm`;
  const xsName = ppportHeader && moduleName.split('::').at(-1);
  return {
    '.gitignore': gitIgnore(name, xsName),
    Changes: `Revision history for ${name}\n\n${VERSION}    Not Released\n    - First version.\n`,
    'Makefile.PL': makefilePl(distribution, modulePath),
    'MANIFEST.SKIP': manifestSkip(name, xsName),
    [modulePath]: moduleSource(distribution),
    't/greet.t': testSource(moduleName),
    ...(ppportHeader && { [`${xsName}.xs`]: xsSource(moduleName), 'ppport.h': ppportHeader }),
  };
}
