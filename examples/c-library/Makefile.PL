use strict;
use warnings;
use ExtUtils::MakeMaker;

WriteMakefile(
    NAME             => 'Running::Stats',
    VERSION_FROM     => 'lib/Running/Stats.pm',
    ABSTRACT_FROM    => 'lib/Running/Stats.pm',
    AUTHOR           => 'The modmake authors',
    LICENSE          => 'perl_5',
    MIN_PERL_VERSION => '5.010',
    TEST_REQUIRES    => { 'Test::More' => '0.88' },

    # Link the C library's object beside the XS file's, and the system's maths library.
    OBJECT => '$(O_FILES)',
    LIBS   => ['-lm'],
);
