package ExtUtils::Installed;

# The Perl face of src/installed.
use strict;
use warnings;
use ExtUtils::Packlist ();
use Modmake::Face      ();

our $VERSION = '2.22';

my $default;

sub new {
    my ( $class, %options ) = @_;
    return $default if $default && ( $options{default} || $options{default_get} );
    $options{config_override} &&= { %{ $options{config_override} } };
    my $number = Modmake::Face::call( 'installed.new', \%options, [ grep { !ref } @INC ] );
    my $self   = bless { number => $number, packlists => {} }, ref $class || $class;
    $default = $self if $options{default} || $options{default_set};
    return $self;
}

# Every method may be called on the class.
my sub instance { ref $_[0] ? $_[0] : $_[0]->new( default => 1 ) }

# A packlist that the program has been given may have been changed since.
my sub paths {
    my ( $method, $self, $module, $type, @under ) = @_;
    $self = instance($self);
    my $packlist = $self->{packlists}{ $module // '' };
    my $entries  = $packlist && {%$packlist};
    return @{ Modmake::Face::call( "installed.$method", $self->{number}, $module, $entries, $type, \@under ) };
}

sub files          { paths( files          => @_ ) }
sub directories    { paths( directories    => @_ ) }
sub directory_tree { paths( directory_tree => @_ ) }

sub modules { @{ Modmake::Face::call( 'installed.modules', instance( $_[0] )->{number} ) } }

sub version { Modmake::Face::call( 'installed.version', instance( $_[0] )->{number}, $_[1] ) }

sub packlist {
    my ( $self, $module ) = @_;
    $self = instance($self);
    return $self->{packlists}{ $module // '' } //=
      ExtUtils::Packlist->new( Modmake::Face::call( 'installed.packlist_file', $self->{number}, $module ) );
}

sub validate {
    my ( $self, $module, $remove ) = @_;
    return $self->packlist($module)->validate($remove);
}

1;
