package Modmake::Implied;

# Stock MakeMaker loads these modules, and Makefile.PLs call them without loading them.
# Loading them takes longer than the rest of configuring, so each is loaded on its first call.
use strict;

my %FUNCTIONS = (
    'Carp'           => [qw(carp cluck confess croak)],
    'Cwd'            => [qw(abs_path cwd getcwd)],
    'Encode'         => [],
    'File::Basename' => [qw(basename dirname fileparse)],
    'File::Find'     => [qw(find finddepth)],
    'File::Path'     => [qw(make_path mkpath remove_tree rmtree)],
    'File::Spec'     => [],
);

for my $module ( keys %FUNCTIONS ) {
    ( my $file = "$module.pm" ) =~ s{::}{/}g;
    next if $INC{$file};

    # A forward declaration allows calls without parentheses.
    eval join '', map { "sub ${module}::$_;" } @{ $FUNCTIONS{$module} };
    no strict 'refs';
    *{"${module}::AUTOLOAD"} = sub {
        my $name = our $AUTOLOAD;
        { local ( $@, $! ); require $file }
        my $code = $module->can( $name =~ /(\w+)\z/ );
        goto &$code if $code && defined &$code;
        return      if $name =~ /::DESTROY\z/;
        die sprintf "Undefined subroutine &%s called at %s line %d.\n", $name, (caller)[ 1, 2 ];
    };
}

# Module::Install calls Cwd::cwd for each of its commands, and Cwd::cwd runs /bin/pwd every time.
if ( $INC{'inc/Module/Install.pm'} && $INC{'Cwd.pm'} ) {
    local $^W;
    *Cwd::cwd = \&Cwd::getcwd;
}

1;
