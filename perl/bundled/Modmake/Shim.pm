package Modmake::Shim;

# How the ExtUtils shims in perl/bundled call src/perl-shims.
use strict;
use Cwd             ();
use Modmake::Bridge ();

# Each call passes the program's current folder. An error is reported at the program's line, not the shim's.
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
