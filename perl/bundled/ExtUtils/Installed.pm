package ExtUtils::Installed;

# A shim that forwards to src/installed.
use strict;
use warnings;
use ExtUtils::Packlist ();
use Modmake::Shim      ();

our $VERSION = '2.22';

my $default;

sub new {
    my ( $class, %options ) = @_;
    return $default if $default && ( $options{default} || $options{default_get} );
    $options{config_override} &&= { %{ $options{config_override} } };
    my $number = Modmake::Shim::call( 'installed.new', \%options, [ grep { !ref } @INC ] );
    my $self   = bless { number => $number, packlists => {} }, ref $class || $class;
    $default = $self if $options{default} || $options{default_set};
    return $self;
}

# Every method may be called on the class.
my sub instance { ref $_[0] ? $_[0] : $_[0]->new( default => 1 ) }

# The program may have changed a packlist object that it got from us, so the current entries go with the call.
my sub paths {
    my ( $method, $self, $module, $type, @under ) = @_;
    $self = instance($self);
    my $packlist = $self->{packlists}{ $module // '' };
    my $entries  = $packlist && {%$packlist};
    return @{ Modmake::Shim::call( "installed.$method", $self->{number}, $module, $entries, $type, \@under ) };
}

sub files          { paths( files          => @_ ) }
sub directories    { paths( directories    => @_ ) }
sub directory_tree { paths( directory_tree => @_ ) }

sub modules { @{ Modmake::Shim::call( 'installed.modules', instance( $_[0] )->{number} ) } }

sub version { Modmake::Shim::call( 'installed.version', instance( $_[0] )->{number}, $_[1] ) }

sub packlist {
    my ( $self, $module ) = @_;
    $self = instance($self);
    return $self->{packlists}{ $module // '' } //=
      ExtUtils::Packlist->new( Modmake::Shim::call( 'installed.packlist_file', $self->{number}, $module ) );
}

sub validate {
    my ( $self, $module, $remove ) = @_;
    return $self->packlist($module)->validate($remove);
}

1;
