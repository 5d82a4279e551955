package Modmake::Cpanfile;

# Runs a cpanfile that contains real Perl code, and reports its requirements to src/application/cpanfile/evaluate.ts.
use strict;

# First in the file, so that the cpanfile cannot see this file's lexical variables.
sub run_code { eval $_[0] }

use Modmake::Bridge ();

our ( $phase, $feature ) = ('runtime');
my %found = ( declarations => [], features => [], mirrors => [] );

sub usage_error {
    my ( undef, $file, $line ) = caller 1;
    die "$_[0] at $file line $line.\n";
}

sub as_range {
    my ($range) = @_;
    return 0 unless $range;
    return sprintf 'v%vd', $range if !ref $range && $range =~ /\A[\x00-\x08]/;
    return $range =~ /\A\d[\d.]*e-\d+\z/ ? sprintf '%.9f', $range : $range;
}

sub requirement_sub {
    my ( $relation, $own_phase ) = @_;
    return sub {
        my ( $module, @options ) = @_;
        my $range = @options % 2 ? shift @options : 0;
        push @{ $found{declarations} },
          {
            phase    => $own_phase || $phase,
            feature  => $feature,
            relation => $relation,
            module   => $module,
            range    => as_range($range),
            options  => {@options},
            line     => (caller)[2],
          };
    };
}

my %KEYWORDS = (
    ( map { $_ => requirement_sub($_) } qw(requires recommends suggests conflicts) ),
    ( map { ( "${_}_requires" => requirement_sub( requires => $_ ) ) } qw(configure build test) ),
    author_requires => requirement_sub( requires => 'develop' ),
    mirror          => sub { push @{ $found{mirrors} }, $_[0] },
    osname          => sub { usage_error('osname is not supported: test $^O instead') },
    on              => sub {
        usage_error('write on PHASE => sub { ... }') unless ref $_[1] eq 'CODE';
        local $phase = $_[0];
        $_[1]->();
    },
    feature => sub {
        usage_error('write feature NAME, DESCRIPTION => sub { ... }') unless @_ > 1 && ref $_[-1] eq 'CODE';
        push @{ $found{features} }, local $feature = $_[0];
        $_[-1]->();
    },
);

sub report {
    my ( $file, $code ) = @{ Modmake::Bridge::call('source') };
    for my $keyword ( keys %KEYWORDS ) {
        no strict 'refs';
        *{"Modmake::Cpanfile::Code::$keyword"} = $KEYWORDS{$keyword};
    }
    run_code(qq{package Modmake::Cpanfile::Code;\n#line 1 "$file"\n$code\n;});
    Modmake::Bridge::call( result => $@ ? { error => "$@" } : \%found );
}

1;
