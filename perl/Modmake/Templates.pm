package Modmake::Templates;

# Expands the typemap templates that hold Perl code, for src/xs/template-expander.ts.
use strict;
use Modmake::Bridge;

# First in the file, so that templates cannot see this file's lexical variables.
sub compile_source { eval $_[0] }

# perlxs offers %v to initialisers, for passing values from one to the next.
our %v;

# The arguments of the C call, under each name that some xsubpp has given them.
our ( $func_args, $self, $_pxs );
$self = $_pxs = { func_args => '' };
*func_args = \$self->{func_args};
Internals::SvREADONLY( %$self, 1 );

my @NAMES = qw(var type ntype subtype arg argoff num pname Package ALIAS func_name Full_func_name);
my $DECLARATION = 'my (' . join( ',', map {"\$$_"} @NAMES, 'init', 'printed_name' ) . ') = @_; our ( %v, $func_args, $self, $_pxs );';

sub compile {
    my ( $template, $quoting ) = @_;
    my $quoted = $quoting eq 'double-quotes' && compile_source(qq[sub { $DECLARATION "$template\n" }]);
    return $quoted || compile_source("sub { $DECLARATION qq\a$template\n\a }") || die $@;
}

sub serve {
    my ( %compiled, @results );
    for my $request ( @{ Modmake::Bridge::call('templates') } ) {
        my ( $template, $quoting, $variables, $arguments ) = @$request;
        $func_args = $arguments if defined $arguments;
        my $text = eval { ( $compiled{$quoting}{$template} ||= compile( $template, $quoting ) )->( @$variables{@NAMES} ) };
        if ( defined $text ) {
            $text =~ s/\n\z//;
            push @results, { text => $text, func_args => $func_args };
        }
        else {
            ( my $error = "$@" || 'it has no value' ) =~ s/(?: \(did you forget.*?\))? at \(eval \d+\) line \d+.*//s;
            push @results, { error => $error };
        }
    }
    Modmake::Bridge::call( 'expanded', \@results );
}

1;
