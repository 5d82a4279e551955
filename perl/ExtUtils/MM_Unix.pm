package ExtUtils::MM_Unix;

# Modmake::Methods defines the methods of this class.
use strict;
our $VERSION = '7.78';
our @ISA     = qw(ExtUtils::MM_Any);

require ExtUtils::MM_Any;

1;
