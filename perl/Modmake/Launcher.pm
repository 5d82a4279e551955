package Modmake::Launcher;

# Loaded into `Build`. Prefixes each ExtUtils::CBuilder compile command with the compiler launcher, such as ccache.
# Setting CC would also work, but would override a compiler that the author has chosen.
use strict;
no warnings qw(once redefine);

my @launcher = split /\n/, delete $ENV{MODMAKE_LAUNCHER_WORDS};

# By now the script has set its own @INC.
INIT {
    return if !eval { require ExtUtils::CBuilder::Base };
    my ( $compile, $run ) = map { ExtUtils::CBuilder::Base->can($_) } qw(compile do_system);
    *ExtUtils::CBuilder::Base::compile = sub {
        local *ExtUtils::CBuilder::Base::do_system = sub { $run->( shift, @launcher, @_ ) };
        return $compile->(@_);
    };
}

1;
