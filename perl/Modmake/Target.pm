package Modmake::Target;

# Reports the running perl to src/perl/perl-config.ts.
use strict;
use Config ();

# Omits most of %Config, which TypeScript asks for only if it does not have it yet. $wanted lists keys to include.
sub outline {
    my ($wanted) = @_;

    # Programs change %Config through its tied object, or through MakeMaker's writable copy.
    my $changed =
        $INC{'ExtUtils/MakeMaker/Config.pm'} ? \%ExtUtils::MakeMaker::Config::Config
      : tied %Config::Config                 ? tied %Config::Config
      :                                        \%Config::Config;
    my @extra = grep { exists $Config::Config{$_} } ref $wanted eq 'ARRAY' ? @$wanted : ();
    return {
        path    => $^X =~ m{\A/} ? $^X : $Config::Config{perlpath},
        inc     => [ grep { !ref } @INC ],
        changed => { ( map { $_ => $Config::Config{$_} } @extra ), %$changed },
    };
}

# config_sh without the thousand or so keys that only C code needs.
sub usual_config {
    ( my $text = Config::config_sh() ) =~ s/^(?:[di]_\w+|\w+(?:_proto|format|size|type)|config_arg\w+)=.*\n//mg;
    return $text;
}

sub describe { return { %{ outline() }, config_sh => Config::config_sh() } }

1;
