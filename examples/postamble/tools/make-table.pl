# Usage: perl make-table.pl COLOURS MODULE
use strict;
use warnings;

my ( $source, $module ) = @ARGV;

open my $in, '<', $source or die "cannot read $source: $!\n";
my @entries = map { sprintf "    '%s' => '%s',\n", split } <$in>;

open my $out, '>', $module or die "cannot write $module: $!\n";
print {$out} "package Colour::Names::Table;\n", "our %HEX = (\n", @entries, ");\n", "1;\n";
close $out or die "cannot write $module: $!\n";
