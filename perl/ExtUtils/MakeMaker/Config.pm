package ExtUtils::MakeMaker::Config;

# A copy of %Config that may be changed. Once this is loaded, modmake reads the copy.
use strict;
use Config ();
our $VERSION = '7.78';
our %Config  = %Config::Config;

sub import {
    no strict 'refs';
    *{ caller() . '::Config' } = \%Config;
}

1;
