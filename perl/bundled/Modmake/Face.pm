package Modmake::Face;

# How the ExtUtils modules beside this one call src/faces.
use strict;
use Cwd             ();
use Modmake::Bridge ();

# The program's current folder goes with each call, and a failure is blamed on the program's own line.
sub call {
    my ( $name, @arguments ) = @_;
    local $@;
    my $result;
    return $result if eval { $result = Modmake::Bridge::call( $name, Cwd::getcwd(), @arguments ); 1 };
    my $level = 0;
    $level++ while ( caller $level )[0] =~ /\AExtUtils::(?:Installed|Packlist|Mksymlists)\z/;
    die sprintf "%s at %s line %d.\n", $@ =~ s/\n(?:  hint: .*\n)?\z//r, ( caller $level )[ 1, 2 ];
}

1;
