package Modmake::Object;

# Keeps the object that WriteMakefile returns in sync with its counterpart in src/makemaker/makemaker-host.ts,
# and runs the author's Perl code (overrides, CONFIGURE, hints, subdirectories) when TypeScript asks.
use strict;

# First in the file, so that the author's code cannot see this file's lexical variables.
sub evaluate_in_main { package main; no strict; local $SIG{__WARN__} = sub { }; eval $_[0] }
sub evaluate_hints { package ExtUtils::MakeMaker; no strict; local $ExtUtils::MakeMaker::self = my $self = shift; eval shift }

require Modmake::Bridge;
require Modmake::Methods;
require Modmake::Target;

our $constructing;    # The object whose subdirectories are being configured.
my %tracked;          # By address: the object, and each key's encoding when TypeScript last had it.
my %is_pass_through;
my $classes = 0;

# Saved at load time: the user's flags apply, but not flags that a Makefile.PL sets later for a program of its own.
my @FLAG_VARIABLES = qw(CFLAGS CPPFLAGS LDFLAGS);
my %users_flags    = map { $_ => $ENV{$_} } grep { exists $ENV{$_} } @FLAG_VARIABLES;

sub environment {
    my %variables = %ENV;
    delete @variables{@FLAG_VARIABLES};
    return { %variables, %users_flags };
}

# On Linux, /proc avoids loading Cwd. The bundled perl tracks its own current folder, which /proc does not show.
sub current_folder {
    my $folder = $^O eq 'linux' && !$INC{'Modmake/Bundled.pm'} && readlink '/proc/self/cwd';
    return $folder || Cwd::getcwd();
}

sub changes_of {
    my ($self) = @_;
    my $known = ( $tracked{ 0 + $self } ||= { object => $self, known => {} } )->{known};
    my %set;
    for my $key ( keys %$self ) {
        my $encoded = Modmake::Bridge::encode( $self->{$key}, 0 );
        $set{$key}   = $self->{$key} unless ( $known->{$key} || '' ) eq $encoded;
        $known->{$key} = $encoded;
    }
    my @removed = grep { !exists $self->{$_} } keys %$known;
    delete @$known{@removed};
    return { set => \%set, removed => \@removed, overridden => Modmake::Methods::overridden($self) };
}

sub apply_changes {
    my ( $self, $changes ) = @_;
    for my $message ( @{ $changes->{messages} } ) {
        $message->[0] eq 'warn' ? warn $message->[1] : print STDOUT $message->[1];
    }
    return unless ref $self;
    delete @$self{ @{ $changes->{removed} || [] } };
    while ( my ( $key, $value ) = each %{ $changes->{set} || {} } ) {
        my $shared_type = ref $value eq ref $self->{$key} ? ref $value : '';

        # In place, because the author may hold a reference to the same hash or array.
        if    ( $shared_type eq 'HASH' )  { %{ $self->{$key} } = %$value }
        elsif ( $shared_type eq 'ARRAY' ) { @{ $self->{$key} } = @$value }
        else                              { $self->{$key} = $value }
        $tracked{ 0 + $self }{known}{$key} = '';
    }
}

# Calls modmake's own version of a method, on an object or a class.
sub forward {
    my ( $self, $method, @arguments ) = @_;
    my %request = ( method => $method, arguments => \@arguments, folder => current_folder() );
    if ( !$Modmake::Methods::STATELESS{$method} ) {
        $request{target} = Modmake::Target::outline( UNIVERSAL::isa( $self, 'HASH' ) && $self->{CONFIG} );
        $request{env}    = environment();
        @request{qw(object changes)} = ( 0 + $self, changes_of($self) ) if UNIVERSAL::isa( $self, 'HASH' );
    }
    my $reply = Modmake::Bridge::call( 'mm.method', \%request );
    apply_changes( $self, $reply );
    die $reply->{failure} if $reply->{failure};
    exit 0                if $reply->{exit};
    return @{ $reply->{values} };
}

# Each folder's MY:: methods move to a class of their own, which leaves MY empty for the next folder.
sub adopt_overrides {
    my $class = ref $_[0];
    no strict 'refs';
    local $^W;
    for my $name ( grep { defined &{"MY::$_"} } @ExtUtils::MakeMaker::Overridable ) {
        my $code = \&{"MY::$name"};
        next if $is_pass_through{$code};
        *{"${class}::$name"} = $code;
        my $inherited    = "MM::$name";
        my $pass_through = sub { shift->$inherited(@_) };
        $is_pass_through{$pass_through} = $pass_through;
        *{"MY::$name"} = $pass_through;
    }
}

sub construct {
    my ( $self, $options ) = @_;
    $self->{AUTHOR} = [ $self->{AUTHOR} || () ] if exists $self->{AUTHOR} && !ref $self->{AUTHOR};
    $self->{ARGS}   = {%$self};
    $self->{VERSION_IS_OBJECT} = 1 if ref $self->{VERSION} eq 'version';
    my $class = sprintf 'PACK%03d', ++$classes;
    { no strict 'refs'; @{"${class}::ISA"} = 'MM' }
    bless $self, $class;
    my $parent = $constructing;
    if ($parent) {
        $self->{PARENT} = $parent;
        $parent->{CHILDREN}{$class} = $self;
    }
    local $constructing = $self;
    adopt_overrides($self);
    my %context = ( parent => $parent && 0 + $parent, argv => [@ARGV], sections => \@ExtUtils::MakeMaker::MM_Sections );
    forward( $self, 'construct', { %$options, %context } );
    return $self;
}

# An author's libscan may use $_, File::Find's variables and the current folder, so set them as File::Find would.
sub call_libscan {
    my ( $self, $path, $found ) = @_;
    local $_ = $path;
    return scalar $self->libscan($path) unless defined $found;
    my ( $previous_folder, $folder ) = ( current_folder(), $found =~ m{\A(.*)/}s );
    local ( $File::Find::name, $File::Find::dir ) = ( $found, $folder );
    chdir $folder or die "cannot enter $folder: $!\n";
    my $result = $self->libscan($path);
    chdir $previous_folder or die "cannot return to $previous_folder: $!\n";
    return $result;
}

my %TASKS = (
    call => sub {
        my ( $self, $method, @argument_lists ) = @_;
        return [ map { [ call_libscan( $self, @$_ ) ] } @argument_lists ] if $method eq 'libscan';
        return [ map { my @arguments = @$_; local $_; [ $self->$method(@arguments) ] } @argument_lists ];
    },
    evaluate => sub { scalar evaluate_in_main( $_[1] ) },
    configure => sub {
        my ($self) = @_;
        my $extra = $self->{CONFIGURE}->();
        @$self{ keys %$extra } = values %$extra;
        $self->{AUTHOR} = [ $self->{AUTHOR} ] if $self->{AUTHOR} && !ref $self->{AUTHOR};
        adopt_overrides($self);
        return;
    },
    hints => sub {
        my ( $self, $file ) = @_;
        open my $handle, '<', $file or die "cannot read the hints file $file: $!\n";
        ( my $code = do { local $/; <$handle> } ) =~ s/\A\xEF\xBB\xBF//;

        # Hints read %Config without loading it.
        require ExtUtils::MakeMaker::Config;
        { no strict 'refs'; *{'ExtUtils::MakeMaker::Config'} = \%{'ExtUtils::MakeMaker::Config::Config'} }
        evaluate_hints( $self, qq{#line 1 "$file"\n$code} );
        warn $@ if $@;
        adopt_overrides($self);
        return;
    },
    subdirectory => sub {
        my ( undef, $folder ) = @_;
        my $previous_folder = current_folder();
        local @INC = ( ( map { ref $_ ? $_ : File::Spec->rel2abs($_) } @INC ), '.' );
        chdir $folder or die "cannot enter the subdirectory $folder: $!\n";
        { package main; do './Makefile.PL' }
        my $error = $@;
        chdir $previous_folder or die "cannot return to $previous_folder: $!\n";
        die "ERROR from evaluation of $folder/Makefile.PL: $error" if $error;
        return;
    },
);

# The one sub that TypeScript calls.
sub perform {
    my ( $address, $changes, $task, @arguments ) = @_;
    my $self = defined $address ? $tracked{$address}{object} : 'MM';
    apply_changes( $self, $changes );
    my $result = $TASKS{$task}->( $self, @arguments );
    return { result => $result, changes => ref $self ? changes_of($self) : {} };
}

1;
