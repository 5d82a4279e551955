use strict;
use warnings;
use Test::More;

use Shape::Area;

is Shape::Area::rectangle( 3, 4 ), 12, 'from Area.xs';
is sprintf( '%.3f', Shape::Area::Round::circle(2) ), '12.566', 'from Round.xs';

done_testing;
