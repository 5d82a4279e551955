package Encode;

# `:encoding(...)` needs the built-in Encode, which loads Storable only to clone an encoding. This perl has no Storable.
use strict;

sub Storable::dclone {
    my ($encoding) = @_;
    my $copy = UNIVERSAL::isa( $encoding, 'HASH' ) ? {%$encoding} : \( my $pointer = $$encoding );
    return bless $copy, ref $encoding;
}

local $INC{'Storable.pm'} = __FILE__;
my ($built_in) = grep { m{\A/zeroperl/} && -e } map { "$_/Encode.pm" } @INC;
do $built_in or die $@ || "Can't load the built-in Encode\n";
