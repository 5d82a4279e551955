package Modmake::Bridge;

# The Perl end of the protocol described in src/perl/bridge.ts.
# Whatever this file loads slows down every Makefile.PL, so it normally loads nothing.
use strict;

my ( $reader, $writer, $owner );
my ( @held, %held_number );

# Only a program that modmake itself started may use the channel: not that program's children.
my $channel = delete $ENV{MODMAKE_BRIDGE};

# Found now, because the program may chdir before its first call.
my ($root) = __FILE__ =~ m{\A(/.*)/perl/Modmake/Bridge\.pm\z};
if ( !$root || !-f launcher() ) {
    require Cwd;
    $root = Cwd::abs_path( Cwd::abs_path(__FILE__) =~ m{(.*/)} && "$1../.." );
}

my %ESCAPE = ( ( map { chr($_) => sprintf '\u%04x', $_ } 0 .. 31 ), '"' => '\"', '\\' => '\\\\' );

sub launcher {"$root/bin/modmake"}

sub held { $held[ $_[0] ] }

sub encode_string {
    my $text = "$_[0]";
    utf8::encode($text) if utf8::is_utf8($text);
    $text =~ s/(["\\\x00-\x1f])/$ESCAPE{$1}/g;
    return qq{"$text"};
}

sub encode {
    my ( $value, $depth ) = @_;
    return 'null' unless defined $value;
    my $type = ref $value;
    return encode_string( ref \$value eq 'VSTRING' ? sprintf( 'v%vd', $value ) : $value ) unless $type;

    # Data nested deeper than any real attribute is probably cyclic, and is sent as a handle.
    if ( ++$depth < 16 ) {
        return '[' . join( ',', map { encode( $_, $depth ) } @$value ) . ']' if $type eq 'ARRAY';
        return '{' . join( ',', map { encode_string($_) . ':' . encode( $value->{$_}, $depth ) } keys %$value ) . '}'
          if $type eq 'HASH';
    }

    # Objects that overload "", such as versions and paths, are sent as strings.
    return encode_string($value) if $type ne 'Regexp' && UNIVERSAL::can( $value, '(""' );
    $held_number{$value} = push( @held, $value ) - 1 unless exists $held_number{$value};
    return sprintf '{"\u0000handle":"%d","type":%s,"text":%s}', $held_number{$value}, map { encode_string($_) } $type, $value;
}

# MODMAKE_BRIDGE is "READ,WRITE": two descriptor numbers, or two paths.
sub open_channel {
    my ( $from, $to ) = split /,/, $channel;
    my $by_number = $from =~ /\A\d+\z/ ? '&=' : '';
    open( $reader, "<$by_number", $from ) && open( $writer, ">$by_number", $to )
      or die "modmake: cannot connect to the modmake process: $!\n";
    undef $channel;
}

# Tests often run under -T and call parse_version. A set-id program keeps its taint checks, and cannot start the server.
sub trust_own_environment {
    return unless ${^TAINT} && $< == $> && $( == $);
    my @folders = grep { m{\A/} && -d && !( ( stat _ )[2] & 2 ) } split /:/, $ENV{PATH};
    ( $ENV{PATH} ) = join( ':', @folders ) =~ /(.*)/s;
    ($root) = $root =~ /(.*)/s;
    delete @ENV{qw(BASH_ENV CDPATH ENV IFS TERM)};
}

sub start_server {
    pipe( $reader, my $server_output ) && pipe( my $server_input, $writer )
      or die "modmake: cannot make a pipe: $!\n";
    my $child = fork;
    die "modmake: cannot start a process: $!\n" unless defined $child;
    if ($child) {
        local $?;
        waitpid $child, 0;
        return;
    }

    # The server is a grandchild, so that a Makefile.PL which waits for all its children does not wait for it.
    unless (fork) {

        # Descriptors up to $^F stay open across exec.
        $^F = 1000;
        open my $input,  '<&', $server_input;
        open my $output, '>&', $server_output;
        trust_own_environment();
        my $launcher = launcher();
        { exec {$launcher} $launcher, 'bridge', fileno $input, fileno $output }
        print STDERR "modmake: cannot run $launcher: $!\n";
    }

    # `exit` would run the program's END blocks a second time.
    kill KILL => $$;
}

# Starting early lets Node load while the Makefile.PL is still running.
sub connect {
    return if $owner && $owner == $$;
    $owner = $$;
    $channel ? open_channel() : start_server();
    binmode $_ for $reader, $writer;
}

sub send_message {
    my $line = encode( [@_], 0 ) . "\n";
    local $SIG{PIPE} = 'IGNORE' if exists $SIG{PIPE};
    while ( length $line ) {
        my $written = syswrite $writer, $line;
        die "modmake: the connection to the modmake process was lost: $!\n" unless defined $written;
        substr $line, 0, $written, '';
    }
}

sub receive_message {
    my $line = '';
    until ( substr( $line, -1 ) eq "\n" ) {
        sysread $reader, $line, 1 << 16, length $line or die "modmake: the modmake process ended without an answer\n";
    }
    ($line) = $line =~ /(.*)/;    # Our own server wrote it, so it is safe under -T.
    return @{ eval $line or die $@ };
}

# Calls a TypeScript function, and serves any calls back to Perl until that function returns.
sub call {
    my ( $name, @arguments ) = @_;
    local ( $@, $! );
    &connect();
    send_message( 'call', $name, \@arguments );
    while (1) {
        my ( $kind, $value, $call_arguments ) = receive_message();
        return $value if $kind eq 'return';
        die $value    if $kind eq 'die';
        my $result;
        my $succeeded = eval { $result = ( \&$value )->(@$call_arguments); 1 };
        send_message( $succeeded ? ( 'return', $result ) : ( 'die', "$@" ) );
    }
}

1;
