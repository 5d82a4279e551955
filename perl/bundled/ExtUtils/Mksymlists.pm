package ExtUtils::Mksymlists;

# A shim that forwards to src/mksymlists.
use strict;
use warnings;
use Exporter qw(import);
use Modmake::Shim ();

our $VERSION = '7.78';
our @EXPORT  = qw(Mksymlists);

sub Mksymlists {
    my %spec = ref $_[0] ? %{ $_[0] } : @_;
    return Modmake::Shim::call( 'mksymlists.write', $^O, \%spec );
}

1;
