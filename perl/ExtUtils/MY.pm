package ExtUtils::MY;

use strict;
our $VERSION = '7.78';
our @ISA     = qw(ExtUtils::MM);
@MY::ISA = qw(ExtUtils::MY);

require ExtUtils::MM;

1;
