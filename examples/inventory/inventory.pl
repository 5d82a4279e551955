#!/usr/bin/perl
# Lists the modules installed in a library folder, and removes the ones that you agree to.
# Run it with `modmake perl inventory.pl DIR`, or with any perl.
use strict;
use warnings;
use ExtUtils::Installed;

my $library = shift or die "usage: $0 LIBRARY-FOLDER\n";

# A module with compiled parts lies in an architecture's folder, and only there is its version found.
opendir my $folder, $library or die "cannot read $library: $!\n";
my @architectures = grep { -d "$_/auto" } map { "$library/$_" } grep { !/^\./ } readdir $folder;
my $installed     = ExtUtils::Installed->new( inc_override => [ @architectures, $library ] );
$| = 1;

for my $module ( grep { $_ ne 'Perl' } $installed->modules ) {
    my @files   = sort $installed->files($module);
    my @missing = $installed->validate($module);
    printf '%s %s: %d files, %d missing. Remove it? [n] ', $module, $installed->version($module) || '?',
      scalar @files, scalar @missing;

    my $answer = <STDIN> // '';
    print "\n" unless -t STDIN;
    next       unless $answer =~ /^y/i;
    my $removed = unlink @files, $installed->packlist($module)->packlist_file;
    print "Removed $removed files of $module.\n";
}
