package Running::Stats;

use strict;
use warnings;
use XSLoader;

our $VERSION = '1.00';

XSLoader::load( __PACKAGE__, $VERSION );

# A new thread must not get a copy of the C pointer, or both would free it.
sub CLONE_SKIP { 1 }

1;

__END__

=head1 NAME

Running::Stats - the mean and deviation of a stream of numbers, from a C library

=head1 SYNOPSIS

    use Running::Stats;
    my $stats = Running::Stats->new;
    $stats->add($_) for 2, 4, 4, 4, 5, 5, 7, 9;
    print $stats->mean, " ", $stats->deviation, "\n";    # 5 2

=head1 METHODS

=head2 new

Starts with no numbers.

=head2 add

Takes in one number.

=head2 mean

=head2 deviation

The mean and the population standard deviation so far. Both start at 0.

=cut
