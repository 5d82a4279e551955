package ExtUtils::Command::MM;

# The functions that Makefile recipes call as `perl -MExtUtils::Command::MM -e NAME -- ARGUMENTS`.
use strict;
use warnings;
our $VERSION = '7.78';

require Exporter;
our @ISA    = qw(Exporter);
our @EXPORT = qw(test_harness pod2man perllocal_install uninstall warn_if_old_packlist test_s cp_nonempty);

sub test_harness {
    my ( $verbose, @libraries ) = @_;
    require File::Glob;
    require File::Spec;
    require Test::Harness;
    no warnings 'once';
    $Test::Harness::verbose = $verbose;

    # Test::Harness passes @INC on to each test.
    local @INC = ( ( map { File::Spec->rel2abs($_) } @libraries ), @INC );
    my @files = map { /[*?]/ && !-e $_ ? File::Glob::bsd_glob($_) : $_ } @ARGV;
    return Test::Harness::runtests( sort { lc $a cmp lc $b } @files );
}

sub _step {
    my ( $name, @arguments ) = @_;
    require Modmake::Bridge;
    my @command = ( Modmake::Bridge::launcher(), 'step', $name, @arguments );
    system( { $command[0] } @command ) == 0 or die "modmake step $name failed\n";
    return 1;
}

sub pod2man {
    my @arguments = @_ ? @_ : @ARGV;
    if ( @arguments && $arguments[-1] =~ /\A--?(section|s|perm_rw|release|center|name)\z/ ) {
        warn "Option $1 requires an argument\n";
        pop @arguments;
    }
    return !@arguments || _step( 'pages', '--perl-version=' . sprintf( '%vd', $^V ), @arguments );
}

sub perllocal_install { _step( 'perllocal',     @ARGV ) }
sub uninstall         { _step( 'uninstall',     @ARGV ) }
sub cp_nonempty       { _step( 'copy-nonempty', @ARGV ) }
sub test_s            { exit( -s $ARGV[0] ? 0 : 1 ) }

sub warn_if_old_packlist {
    print "An older install is still recorded in $ARGV[0]\n" if -f $ARGV[0];
    return;
}

1;
