package Modmake::Staging;

# Loaded into `Build install --destdir STAGE`. Reports where each type of file goes to
# src/builders/build-pl/staging.ts, and keeps the install from writing outside the staging folder.
use strict;

my ( $stage, $destdir ) = delete @ENV{qw(MODMAKE_STAGE MODMAKE_DESTDIR)};
my $mode;

# ExtUtils::Install would prefix the staging folder with this.
delete $ENV{PERL_INSTALL_ROOT};

sub report {
    my @fields = @_[ 0 .. 3 ];
    CORE::open( my $notes, '>>', "$stage.notes" ) or die "Cannot write $stage.notes: $!\n";
    local ( $,, $\ );
    print {$notes} map { ( defined $_ ? $_ : '' ) . "\0" } @fields;
    close $notes or die "Cannot write $stage.notes: $!\n";
    return;
}

# Exits at once, because an author's eval would catch a die and continue.
sub abort_staging {
    report( unstageable => @_ );
    require POSIX;
    POSIX::_exit(1);
}

# Strips the staging folder or DESTDIR from a path. The path may have neither: Dist::Build chooses its folders at
# configure time, and an author's own install map may ignore --destdir.
sub final_path {
    my ($path) = @_;

    # Without this, a path that was read from JSON would be UTF-8 encoded a second time.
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
        report( place => $1, $final{$from} ) if $from =~ m{(?:\A[^/]+|/blib)/(\w+)\z};
    }
    report( packlist => $final{write} ) if $final{write};
    return { read => '', map { $_ => "$stage$final{$_}" } keys %final };
}

# Every builder installs through this one function, which takes a list or named arguments.
sub wrap_installer {
    require ExtUtils::Install;
    require File::Spec;
    my $install = \&ExtUtils::Install::install;
    no warnings 'redefine';
    *ExtUtils::Install::install = sub {
        my %given;
        if ( @_ == 1 && ref $_[0] eq 'ARRAY' ) { %given = @{ $_[0] } }
        else { @given{qw(from_to verbose dry_run uninstall_shadows skip always_copy result)} = @_ }
        $given{from_to} = staged_map( $given{from_to} );

        # Shadowing files are outside the staging folder, so modmake removes them in its own transaction.
        report('shadows') if delete $given{uninstall_shadows};

        # Hide ExtUtils::Install's output, which would show paths in the staging folder.
        CORE::open( my $nowhere, '>', '/dev/null' ) or die "Cannot open /dev/null: $!\n";
        my $selected = select $nowhere;
        my $result   = eval { $install->( [%given] ) };
        select $selected;
        return $result || die $@;
    };
    return;
}

# Our --destdir overrides the one in the user's .modulebuildrc, so report the user's value.
sub wrap_modulebuildrc {
    my $read = Module::Build::Base->can('read_modulebuildrc') or return;
    no warnings qw(once redefine);
    *Module::Build::Base::read_modulebuildrc = sub {
        my %options = &$read;
        report( destdir => File::Spec->rel2abs( $options{destdir} ) ) if $options{destdir};
        return %options;
    };
    return;
}

# Pod::Man before 5.00 renders non-ASCII characters differently from modmake, so it renders such pages itself.
sub report_or_render_page {
    my ( $from, $to, $section ) = @_;
    CORE::open( my $source, '<', $from ) or die "Cannot read $from: $!\n";
    my $text = do { local $/; <$source> };
    return report( page => @_ ) if $] >= 5.038 || $text !~ /[\x80-\xff]|E<(?!(?:lt|gt|sol|verbar|amp|quot)>)/;
    require Pod::Man;
    eval { Pod::Man->new( section => $section )->parse_from_file( $from, $to ); 1 } or warn "Cannot make $to: $@";
    return;
}

# Module::Build still decides which man pages to make, but modmake renders them, many times faster than Pod::Man.
sub intercept_pages {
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
            report_or_render_page( @{ $pages{$_} } ) for sort keys %pages;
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

# Modes: `plain` for unmodified Module::Build, `guarded` for an author's code, `usual` to skip their install action.
sub import {
    $mode = $_[1];
    if ( $mode ne 'plain' ) {
        require Modmake::Staging::Guard;
        Modmake::Staging::Guard::guard_file_functions($stage);
    }
    wrap_installer();
    return;
}

# By now the Build script has loaded its class.
INIT {
    wrap_modulebuildrc();
    $mode eq 'plain' ? intercept_pages() : Modmake::Staging::Guard::guard_actions( $mode eq 'usual' );
}

1;
