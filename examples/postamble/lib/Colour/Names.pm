package Colour::Names;

use strict;
use warnings;
use Colour::Names::Table;

our $VERSION = '1.00';

sub hex_code {
    my ($name) = @_;
    return $Colour::Names::Table::HEX{ lc $name };
}

1;

__END__

=head1 NAME

Colour::Names - look up a colour in a table that a make rule writes

=head1 SYNOPSIS

    use Colour::Names;
    print Colour::Names::hex_code("teal"), "\n";    # #008080

=head1 FUNCTIONS

=head2 hex_code

Takes a colour's name and returns its code, or undef if it is unknown.

=cut
