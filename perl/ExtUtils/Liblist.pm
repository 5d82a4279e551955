package ExtUtils::Liblist;

use strict;
our $VERSION = '7.78';
our @ISA     = qw(ExtUtils::Liblist::Kid File::Spec);

require ExtUtils::Liblist::Kid;

sub ext { goto &ExtUtils::Liblist::Kid::ext }

sub lsdir { goto &ExtUtils::MM_Unix::lsdir }

1;
