package Encode;

# The built-in Encode, which `:encoding(...)` needs, loads the absent Storable for one call: to copy an encoding.
use strict;

sub Storable::dclone {
    my ($encoding) = @_;
    my $copy = UNIVERSAL::isa( $encoding, 'HASH' ) ? {%$encoding} : \( my $pointer = $$encoding );
    return bless $copy, ref $encoding;
}

local $INC{'Storable.pm'} = __FILE__;
my ($built_in) = grep { m{\A/zeroperl/} && -e } map { "$_/Encode.pm" } @INC;
do $built_in or die $@ || "Can't load the built-in Encode\n";
