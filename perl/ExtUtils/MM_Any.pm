package ExtUtils::MM_Any;

# Modmake::Methods defines the methods of this class.
use strict;
our $VERSION = '7.78';
our @ISA     = qw(File::Spec);

require ExtUtils::MakeMaker;

sub DESTROY { }

# File::Spec's methods are inherited, but File::Spec is loaded only when one of them is needed.
sub can {
    my ( $self, $method ) = @_;
    return UNIVERSAL::can( $self, $method ) || do { local ( $@, $! ); require File::Spec; UNIVERSAL::can( $self, $method ) };
}

sub AUTOLOAD {
    my ($method) = our $AUTOLOAD =~ /(\w+)\z/;
    { local ( $@, $! ); require File::Spec }
    goto &{ File::Spec->can($method) } if File::Spec->can($method);
    my ( undef, $file, $line ) = caller;
    die "modmake does not implement the MakeMaker method '$method', called at $file line $line.\n";
}

1;
