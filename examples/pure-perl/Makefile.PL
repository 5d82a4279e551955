use strict;
use warnings;
use ExtUtils::MakeMaker;

WriteMakefile(
    NAME             => 'Word::Tally',
    VERSION_FROM     => 'lib/Word/Tally.pm',
    ABSTRACT_FROM    => 'lib/Word/Tally.pm',
    AUTHOR           => 'The modmake authors',
    LICENSE          => 'perl_5',
    MIN_PERL_VERSION => '5.010',
    TEST_REQUIRES    => { 'Test::More' => '0.88' },
    PREREQ_PM        => { 'Exporter'   => '5.57' },
    EXE_FILES        => ['script/word-tally'],
);
