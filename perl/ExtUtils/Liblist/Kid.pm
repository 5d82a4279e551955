package ExtUtils::Liblist::Kid;

use strict;
our $VERSION = '7.78';

require ExtUtils::MakeMaker;

sub ext {
    my ( $self, @arguments ) = @_;
    my @values = Modmake::Object::forward( $self, 'ext', @arguments );
    return wantarray ? @values : $values[-1];
}

1;
