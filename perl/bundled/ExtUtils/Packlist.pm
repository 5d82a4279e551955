package ExtUtils::Packlist;

# A shim that forwards to src/packlist. The object is the hash of entries, so its file name is stored separately.
use strict;
use warnings;
use Modmake::Shim ();

our $VERSION = '2.22';

my %file_of;

sub new {
    my ( $class, $file ) = @_;
    my $self = bless {}, ref $class || $class;
    $file_of{ builtin::refaddr $self } = $file;
    $self->read if defined $file && -f $file;
    return $self;
}

sub packlist_file { $file_of{ builtin::refaddr $_[0] } }

sub read {
    my ( $self, $file ) = @_;
    $file = $file_of{ builtin::refaddr $self } = $file // $self->packlist_file;
    %$self = %{ Modmake::Shim::call( 'packlist.read', $file ) };
    return 1;
}

sub write {
    my ( $self, $file ) = @_;
    $file = $file_of{ builtin::refaddr $self } = $file // $self->packlist_file;
    return Modmake::Shim::call( 'packlist.write', $file, {%$self} );
}

sub validate {
    my ( $self, $remove ) = @_;
    my @missing = grep { !-e } sort keys %$self;
    delete @{$self}{@missing} if $remove;
    return @missing;
}

sub DESTROY { delete $file_of{ builtin::refaddr $_[0] } }

1;
