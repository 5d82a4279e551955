package ExtUtils::MM;

use strict;
our $VERSION = '7.78';
our @ISA     = qw(ExtUtils::MM_Unix ExtUtils::Liblist ExtUtils::MakeMaker);
@MM::ISA = qw(ExtUtils::MM);

require ExtUtils::MakeMaker;
require ExtUtils::MM_Unix;
require ExtUtils::Liblist;

1;
