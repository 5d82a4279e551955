package Shape::Area;

use strict;
use warnings;
use XSLoader;

our $VERSION = '1.00';

XSLoader::load( __PACKAGE__, $VERSION );

1;

__END__

=head1 NAME

Shape::Area - areas of shapes, from two XS files in one library

=head1 SYNOPSIS

    use Shape::Area;
    print Shape::Area::rectangle( 3, 4 ), "\n";    # 12
    print Shape::Area::Round::circle(1), "\n";     # 3.14159265358979

=head1 FUNCTIONS

=head2 rectangle

Takes a width and a height.

=head2 Round::circle

Takes a radius.

=cut
