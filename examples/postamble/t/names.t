use strict;
use warnings;
use Test::More;

use Colour::Names;

is Colour::Names::hex_code('Teal'),  '#008080', 'finds a colour in the generated table';
is Colour::Names::hex_code('plaid'), undef,     'an unknown colour has no code';

done_testing;
