use strict;
use warnings;
use Test::More;

use Running::Stats;

my $stats = Running::Stats->new;
is $stats->deviation, 0, 'starts at zero';

$stats->add($_) for 2, 4, 4, 4, 5, 5, 7, 9;
is $stats->mean,      5, 'mean';
is $stats->deviation, 2, 'deviation';

eval { Running::Stats::mean('text') };
like $@, qr/stats is not a Running::Stats/, 'the typemap refuses what is not an object';

done_testing;
