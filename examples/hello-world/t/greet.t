use strict;
use warnings;
use Test::More;

use Hello::World;

is Hello::World::greet('you'),      'Hello, you!',      'greets by name';
is Hello::World::greet("\x{263A}"), "Hello, \x{263A}!", 'keeps wide characters';

done_testing;
