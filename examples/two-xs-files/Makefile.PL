use strict;
use warnings;
use ExtUtils::MakeMaker;

WriteMakefile(
    NAME             => 'Shape::Area',
    VERSION_FROM     => 'lib/Shape/Area.pm',
    ABSTRACT_FROM    => 'lib/Shape/Area.pm',
    AUTHOR           => 'The modmake authors',
    LICENSE          => 'perl_5',
    MIN_PERL_VERSION => '5.016',
    TEST_REQUIRES    => { 'Test::More' => '0.88' },

    # Link the object of every XS file into the one library.
    OBJECT => '$(O_FILES)',
);
