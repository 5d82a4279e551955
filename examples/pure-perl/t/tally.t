use strict;
use warnings;
use Test::More;

use Word::Tally 'tally';

is_deeply tally('To be, or not to be'), { to => 2, be => 2, or => 1, not => 1 }, 'ignores case and punctuation';
is_deeply tally(''), {}, 'an empty text has no words';

done_testing;
