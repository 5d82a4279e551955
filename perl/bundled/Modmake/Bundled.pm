package Modmake::Bundled;

# Loaded before every program on the bundled interpreter, by src/perl/bundled/bundled-interpreter.ts.
use strict;
use Config ();

# modmake's modules come after the program's own folders, and before the built-in library.
my $stand_ins = $INC{'Modmake/Bundled.pm'} =~ s{/Modmake/Bundled\.pm\z}{}r;
my @built_in  = grep { m{\A/zeroperl/} } @INC;
@INC = ( ( grep { $_ ne $stand_ins && !m{\A/zeroperl/} } @INC ), $stand_ins, $stand_ins =~ s{/bundled\z}{}r, @built_in );

# Perl reopens a standard stream with dup2, which WASI lacks. These two lines make it open a new descriptor.
$^F = 0;
open STDIN, '-';

# Cwd keeps a `cwd` that is already defined. Its own would run pwd.
sub Cwd::cwd { require Cwd; Cwd::getcwd() }

my %settings = do {
    open my $file, '<:raw', '/dev/modmake/settings' or die "modmake: cannot read the settings: $!\n";
    local $/;
    <$file> =~ /([^\0]*)\0/g;
};

if ( my $target_path = delete $settings{'^X'} ) {

    # Load these first: they check %Config and the perl version against the perl that they were built for.
    require Errno;
    require 'Config_heavy.pl';
    require version;
    my @version = split /\./, $settings{version};
    my $decimal = sprintf '%d.%03d%03d', @version;
    my $dotted  = version->declare("v$settings{version}");
    *{ $::{']'} } = \$decimal;
    *^V = \$dotted;
    $^O = $settings{osname} if $settings{osname};
    $^X = $target_path;
}
else {
    $^X = $settings{perlpath};

    # Add the folders of the modules that were installed for the bundled perl.
    splice @INC, -@built_in, 0, @settings{qw(sitearch sitelib)};
}
@{ tied %Config::Config }{ keys %settings } = values %settings;

# The last END block to run: see src/perl/bundled/program.ts.
END { open my $end, '<', '/dev/modmake/end' }

$! = 0;
1;
