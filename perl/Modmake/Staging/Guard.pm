package Modmake::Staging::Guard;

# Stops an author's install action before it writes outside the build tree and the staging folder. This catches
# mistakes, not attacks: it wraps perl's file functions, and searches the author's classes for calls to other programs.
use strict;
use Cwd ();

my $CAN_GUARD    = $] >= 5.016;
my @safe_folders = ( Cwd::getcwd(), '/dev' );
our $building;

sub is_below { return index( "$_[0]/", "$_[1]/" ) == 0 }

# Cwd::abs_path fails for a folder that does not exist yet.
sub resolve_path {
    my ($path) = @_;
    $path = Cwd::getcwd() . "/$path" if $path !~ m{\A/};
    my $rest = '';
    $rest = "$1$rest" while ( $rest eq '' || !-d "$path/" ) && $path =~ s{(/[^/]*)\z}{};
    ( my $whole = Cwd::abs_path("$path/") . $rest ) =~ s{/+}{/}g;
    1 while $whole =~ s{/\.(?=/|\z)}{} || $whole =~ s{/[^/]+/\.\.(?=/|\z)}{};
    return $whole;
}

sub check {
    return if $building;
    local ( $!, $1 );
    for my $given ( grep { defined && length && ( !ref || ref !~ /\A(?:GLOB|SCALAR)\z/ ) } @_ ) {
        my $path = resolve_path("$given");
        next if is_temporary() || grep { is_below( $path, $_ ) } @safe_folders;
        Modmake::Staging::abort_staging("writes to $path, ignoring --destdir");
    }
    return;
}

sub is_temporary {
    for ( my $depth = 0; my $package = caller $depth; $depth++ ) {
        return 1 if $package =~ /\AFile::Temp\b/;
    }
    return 0;
}

sub written_by_open {
    my ( undef, $mode, $path ) = @_;
    return if !defined $mode || $mode !~ /\A\s*(?:\+?>>?|\+<)(?![>&])\s*(.*?)\s*\z/s;
    return @_ > 2 ? $path : $1 eq '-' ? () : $1;
}

sub guard_file_functions {
    my ($stage) = @_;
    return if !$CAN_GUARD;
    push @safe_folders, $stage;
    require Fcntl;
    my $writing = Fcntl::O_WRONLY() | Fcntl::O_RDWR() | Fcntl::O_CREAT();
    no warnings 'once';
    *CORE::GLOBAL::open    = sub (*;$@)  { check( written_by_open(@_) );     goto &CORE::open };
    *CORE::GLOBAL::sysopen = sub (*$$;$) { check( $_[1] ) if $_[2] & $writing; goto &CORE::sysopen };
    *CORE::GLOBAL::mkdir   = sub (_;$)   { check( $_[0] ) if !-d $_[0];      goto &CORE::mkdir };
    *CORE::GLOBAL::rmdir   = sub (_)     { check( $_[0] );                   goto &CORE::rmdir };
    *CORE::GLOBAL::rename  = sub ($$)    { check(@_);                        goto &CORE::rename };
    *CORE::GLOBAL::link    = sub ($$)    { check( $_[1] );                   goto &CORE::link };
    *CORE::GLOBAL::symlink = sub ($$)    { check( $_[1] );                   goto &CORE::symlink };
    *CORE::GLOBAL::chmod   = sub (@)     { check( @_[ 1 .. $#_ ] );          CORE::chmod( $_[0], @_[ 1 .. $#_ ] ) };
    *CORE::GLOBAL::unlink  = sub (@)     { my @paths = @_ ? @_ : $_; check(@paths); CORE::unlink(@paths) };
    return;
}

# The guard cannot see what another program writes, so look for code that may start one.
sub starts_programs {
    my ($class) = @_;
    ( my $name = "$class.pm" ) =~ s{::}{/}g;
    return 0 if $class =~ /\AModule::Build(?:\z|::Base\z|::Platform::)/;
    CORE::open( my $source, '<', $INC{$name} || '' ) or return 0;
    ( my $code = do { local $/; <$source> } ) =~ s/^=[a-z].*?(?:^=cut|\z)|^\s*#[^\n]*//msg;
    return $code =~ /(?<![\w\$\@%])(?:system|exec|qx|do_system|run_perl_(?:script|command))\b|\bIPC::|`|['"]\|-?/;
}

sub guard_actions {
    my ($leave_out_own_install) = @_;
    my $call  = Module::Build::Base->can('_call_action') or return;
    my $usual = Module::Build->can('ACTION_install');
    no warnings qw(once redefine);
    *Module::Build::Base::_call_action = sub {
        my ( $self, $action ) = @_;

        # The build action has already run once without the guard, so it is not checked now.
        local $building = $building || $action eq 'build';
        return &$call        if $action ne 'install' || $self->can('ACTION_install') == $usual;
        return $self->$usual if $leave_out_own_install;
        Modmake::Staging::abort_staging('cannot be checked on a perl older than 5.16') if !$CAN_GUARD;
        require mro;
        Modmake::Staging::abort_staging('may start other programs')
          if grep { starts_programs($_) } @{ mro::get_linear_isa( ref $self ) };
        return &$call;
    };
    return;
}

1;
