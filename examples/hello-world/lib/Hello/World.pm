package Hello::World;

use strict;
use warnings;
use XSLoader;

our $VERSION = '1.00';

XSLoader::load( __PACKAGE__, $VERSION );

1;

__END__

=head1 NAME

Hello::World - a greeting from C

=head1 SYNOPSIS

    use Hello::World;
    print Hello::World::greet("you"), "\n";    # Hello, you!

=head1 FUNCTIONS

=head2 greet

Takes a name and returns a greeting for it.

=cut
