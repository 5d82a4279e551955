package ExtUtils::Mksymlists;

# The Perl face of src/mksymlists.
use strict;
use warnings;
use Exporter qw(import);
use Modmake::Face ();

our $VERSION = '7.78';
our @EXPORT  = qw(Mksymlists);

sub Mksymlists {
    my %spec = ref $_[0] ? %{ $_[0] } : @_;
    return Modmake::Face::call( 'mksymlists.write', $^O, \%spec );
}

1;
