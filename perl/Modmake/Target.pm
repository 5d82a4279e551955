package Modmake::Target;

# Reports the running perl to src/perl/config.ts.
use strict;
use Config ();

# The whole of %Config is sent once by each process.
my %reported_to;

sub describe {

    # Programs change %Config through its tied object, or through MakeMaker's writable copy.
    my $changed =
        $INC{'ExtUtils/MakeMaker/Config.pm'} ? \%ExtUtils::MakeMaker::Config::Config
      : tied %Config::Config                 ? tied %Config::Config
      :                                        \%Config::Config;
    return {
        path      => $^X =~ m{\A/} ? $^X : $Config::Config{perlpath},
        inc       => [ grep { !ref } @INC ],
        config_sh => $reported_to{$$}++ ? '' : Config::config_sh(),
        changed   => {%$changed},
    };
}

# Without the thousand keys that only C code asks about, unless they are among those wanted.
sub describe_briefly {
    my ($wanted) = @_;
    my $report = describe();
    $report->{config_sh} =~ s/^(?:[di]_\w+|\w+(?:_proto|format|size|type)|config_arg\w+)=.*\n//mg;
    for my $key ( grep { exists $Config::Config{$_} } ref $wanted eq 'ARRAY' ? @$wanted : () ) {
        $report->{changed}{$key} ||= $Config::Config{$key};
    }
    return $report;
}

1;
