package Modmake::Staging;

# Loaded into `Build install --destdir STAGE`. It notes where each type of file goes, for
# src/builders/build-pl/staging.ts, and keeps the install from reaching past the stage.
use strict;

my ( $stage, $destdir ) = delete @ENV{qw(MODMAKE_STAGE MODMAKE_DESTDIR)};
my $mode;

# ExtUtils::Install would put this before the stage.
delete $ENV{PERL_INSTALL_ROOT};

sub note {
    my @fields = @_[ 0 .. 3 ];
    CORE::open( my $notes, '>>', "$stage.notes" ) or die "Cannot write $stage.notes: $!\n";
    local ( $,, $\ );
    print {$notes} map { ( defined $_ ? $_ : '' ) . "\0" } @fields;
    close $notes or die "Cannot write $stage.notes: $!\n";
    return;
}

# Ends at once, as an author's eval would catch a die and carry on.
sub give_up {
    note( unstageable => @_ );
    require POSIX;
    POSIX::_exit(1);
}

# Dist::Build settles its folders when it is configured, and an author's own list may know nothing of --destdir.
sub final_path {
    my ($path) = @_;

    # A folder that has been through JSON would have its bytes encoded a second time.
    utf8::downgrade( $path, 1 );
    $path = File::Spec->rel2abs($path);
    for my $top ( grep { length } $stage, $destdir ) {
        return substr( $path, length $top ) || '/' if index( "$path/", "$top/" ) == 0;
    }
    return $path;
}

sub staged_map {
    my ($map) = @_;
    my %final = map { $_ => final_path( $map->{$_} ) } grep { $_ ne 'read' && $map->{$_} } keys %$map;
    for my $from ( sort keys %final ) {
        note( place => $1, $final{$from} ) if $from =~ m{(?:\A[^/]+|/blib)/(\w+)\z};
    }
    note( packlist => $final{write} ) if $final{write};
    return { read => '', map { $_ => "$stage$final{$_}" } keys %final };
}

# Every builder installs through this one function, which takes a list or named arguments.
sub watch_installer {
    require ExtUtils::Install;
    require File::Spec;
    my $install = \&ExtUtils::Install::install;
    no warnings 'redefine';
    *ExtUtils::Install::install = sub {
        my %given;
        if ( @_ == 1 && ref $_[0] eq 'ARRAY' ) { %given = @{ $_[0] } }
        else { @given{qw(from_to verbose dry_run uninstall_shadows skip always_copy result)} = @_ }
        $given{from_to} = staged_map( $given{from_to} );

        # Shadows are real files, so modmake removes them, in its transaction.
        note('shadows') if delete $given{uninstall_shadows};

        # Its lines would name the stage.
        CORE::open( my $nowhere, '>', '/dev/null' ) or die "Cannot open /dev/null: $!\n";
        my $selected = select $nowhere;
        my $result   = eval { $install->( [%given] ) };
        select $selected;
        return $result || die $@;
    };
    return;
}

# Our --destdir takes the place of the one in the user's .modulebuildrc.
sub watch_user_options {
    my $read = Module::Build::Base->can('read_modulebuildrc') or return;
    no warnings qw(once redefine);
    *Module::Build::Base::read_modulebuildrc = sub {
        my %options = &$read;
        note( destdir => File::Spec->rel2abs( $options{destdir} ) ) if $options{destdir};
        return %options;
    };
    return;
}

# Before 5.00, Pod::Man spells other letters than ASCII in a way of its own, so such a page is left to it.
sub hand_over_page {
    my ( $from, $to, $section ) = @_;
    CORE::open( my $source, '<', $from ) or die "Cannot read $from: $!\n";
    my $text = do { local $/; <$source> };
    return note( page => @_ ) if $] >= 5.038 || $text !~ /[\x80-\xff]|E<(?!(?:lt|gt|sol|verbar|amp|quot)>)/;
    require Pod::Man;
    eval { Pod::Man->new( section => $section )->parse_from_file( $from, $to ); 1 } or warn "Cannot make $to: $@";
    return;
}

# Module::Build still says which pages there are, and modmake renders them, many times as fast as Pod::Man.
sub take_over_pages {
    for my $name (qw(Module::Build::Base::manify_bin_pods Module::Build::Base::manify_lib_pods)) {
        no strict 'refs';
        no warnings qw(once redefine);
        my $manify = \&$name;
        *$name = sub {
            goto &$manify if @_ > 1;
            my %pages;
            {
                local $INC{'Pod/Man.pm'} = __FILE__;
                local *Pod::Man::new = sub { shift; return bless { @_, pages => \%pages }, __PACKAGE__ };
                &$manify;
            }
            hand_over_page( @{ $pages{$_} } ) for sort keys %pages;
            return;
        };
    }
    return;
}

# Of two files that make the same page, Module::Build renders only the first.
sub parse_from_file {
    my ( $parser, $from, $to ) = @_;
    return $parser->{pages}{$to} ||= [ $from, $to, $parser->{section} ];
}

# `plain` is for Module::Build itself, `guarded` for an author's code, and `usual` leaves an author's install action out.
sub import {
    $mode = $_[1];
    if ( $mode ne 'plain' ) {
        require Modmake::Staging::Guard;
        Modmake::Staging::Guard::watch_file_functions($stage);
    }
    watch_installer();
    return;
}

# By now the Build script has loaded its class.
INIT {
    watch_user_options();
    $mode eq 'plain' ? take_over_pages() : Modmake::Staging::Guard::watch_actions( $mode eq 'usual' );
}

1;
