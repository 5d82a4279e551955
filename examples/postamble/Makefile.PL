use strict;
use warnings;
use ExtUtils::MakeMaker;

WriteMakefile(
    NAME             => 'Colour::Names',
    VERSION_FROM     => 'lib/Colour/Names.pm',
    ABSTRACT_FROM    => 'lib/Colour/Names.pm',
    AUTHOR           => 'The modmake authors',
    LICENSE          => 'perl_5',
    MIN_PERL_VERSION => '5.010',
    TEST_REQUIRES    => { 'Test::More' => '0.88' },
);

# Text of your own for the end of the Makefile. The build needs this rule, so modmake runs make.
sub MY::postamble {
    return <<'MAKE';
COLOUR_TABLE = $(INST_LIB)/Colour/Names/Table.pm

pure_all :: $(COLOUR_TABLE)

$(COLOUR_TABLE) : colours.txt tools/make-table.pl
	$(MKPATH) $(INST_LIB)/Colour/Names
	$(PERLRUN) tools/make-table.pl colours.txt $(COLOUR_TABLE)
MAKE
}
