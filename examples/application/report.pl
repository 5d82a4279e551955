#!/usr/bin/perl
# Greets the commonest word of a text.
use strict;
use warnings;
use Hello::World;
use Word::Tally 'tally';

my $count = tally( join '', <> );
my ($commonest) = sort { $count->{$b} <=> $count->{$a} or $a cmp $b } keys %$count;
print Hello::World::greet( $commonest // 'nobody' ), "\n";
