use strict;
use warnings;
use ExtUtils::MakeMaker;

WriteMakefile(
    NAME             => 'Hello::World',
    VERSION_FROM     => 'lib/Hello/World.pm',
    ABSTRACT_FROM    => 'lib/Hello/World.pm',
    AUTHOR           => 'The modmake authors',
    LICENSE          => 'perl_5',
    MIN_PERL_VERSION => '5.010',
    TEST_REQUIRES    => { 'Test::More' => '0.88' },
);
