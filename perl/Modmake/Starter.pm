package Modmake::Starter;

# Starts programs on behalf of src/support/starter.ts, one at a time. It loads no modules, to start quickly.
#
# A job arrives on descriptor 4: a line with two lengths, then fields separated by zero bytes, then the standard input.
# The replies are frames of a letter, a 32-bit length and bytes: R (ready), 1 and 2 (output), and finally X (the status),
# D (the errno of chdir) or E (that of exec). Closing descriptor 4 stops the job. A job may inherit descriptor 3.
use strict;

my ( $control, $channel, $detached, $seconds_before_force );

my ( $WNOHANG, $EINTR ) = ( 1, 4 );
my @SIGNALS = qw(INT QUIT HUP TERM PIPE CHLD);

# SIGCHLD interrupts select, but not if it arrives just before the call.
my $POLL_SECONDS = 0.05;

# More than a pipe holds. A child in the background could go on writing for ever.
my $MAX_BYTES_AFTER_EXIT = 1 << 21;

sub write_all {
    my ( $handle, $bytes ) = @_;
    while ( length $bytes ) {
        my $written = syswrite $handle, $bytes;
        return unless defined $written || $! == $EINTR;
        substr $bytes, 0, $written || 0, '';
    }
}

sub send_frame { write_all( $control, pack 'a N/a*', @_ ) }

sub read_more {
    my $count;
    do { $count = sysread $_[0], $_[1], 1 << 16, length $_[1] } until defined $count || $! != $EINTR;
    return $count;
}

sub read_job {
    my ( $frame, %job ) = ('');
    read_more( $control, $frame ) or return until $frame =~ s/\A(\d+) (\d+)\n//;
    my ( $field_bytes, $input_bytes ) = ( $1, $2 );
    read_more( $control, $frame ) or return until length $frame >= $field_bytes + $input_bytes;
    ( @job{qw(folder stdin stderr has_channel)}, my ( $count, @fields ) ) = split /\0/, substr( $frame, 0, $field_bytes ), -1;
    return { %job, command => [ splice @fields, 0, $count ], env => \@fields, input => substr $frame, $field_bytes };
}

sub new_pipe {
    pipe my $reader, my $writer or die "modmake: cannot make a pipe: $!\n";
    return ( $reader, $writer );
}

# Runs $work in a child that first closes our streams, so that their readers do not wait for it.
sub in_background {
    my ($work) = @_;
    my $child = fork;
    return if $child || !defined $child;
    close $_ for $control, $channel, \*STDIN, \*STDERR;
    $SIG{$_} = 'DEFAULT' for @SIGNALS;
    $work->();
    exit;
}

sub pipe_holding {
    my ($input) = @_;
    my ( $reader, $writer ) = new_pipe();
    in_background( sub { close $reader; write_all( $writer, $input ) } );
    return $reader;
}

sub exec_job {
    my ( $job, $input, $output, $errors, $failure ) = @_;
    $SIG{$_} = 'DEFAULT' for @SIGNALS;
    setpgrp 0, 0 if $detached;
    close $control;
    close $channel unless $job->{has_channel};
    if    ($input)                    { open STDIN, '<&', $input }
    elsif ( $job->{stdin} eq 'none' ) { open STDIN, '<',  '/dev/null' }
    open STDOUT, '>&', $output;
    open STDERR, '>&', $errors if $errors;
    %ENV = @{ $job->{env} };
    my $has_entered = chdir $job->{folder};
    exec { $job->{command}[0] } @{ $job->{command} } if $has_entered;
    syswrite $failure, ( $has_entered ? 'E' : 'D' ) . ( $! + 0 );
    exit 127;
}

# Forwards what is ready in the pipes, and drops the pipes that have ended. Returns the bytes read, and whether
# the descriptor `$also` is ready.
sub relay {
    my ( $pipes, $seconds, $also ) = @_;
    my ( $ready, $count ) = ( '', 0 );
    vec( $ready, fileno $_, 1 ) = 1 for values %$pipes, $also || ();
    return 0 unless select( $ready, undef, undef, $seconds ) > 0;
    for my $kind ( grep { vec $ready, fileno $pipes->{$_}, 1 } sort keys %$pipes ) {
        my $bytes = '';
        read_more( $pipes->{$kind}, $bytes ) ? send_frame( $kind, $bytes ) : delete $pipes->{$kind};
        $count += length $bytes || 1;
    }
    return ( $count, $also && vec $ready, fileno $also, 1 );
}

sub wait_for_exit {
    my ( $child, $pipes ) = @_;
    my ( $target, $deadline ) = $detached ? -$child : $child;
    my $pause = 0.0001;
    until ( waitpid $child, $WNOHANG ) {

        # A program that has closed its pipes is most likely about to end.
        $pause *= 2 if !%$pipes && $pause < $POLL_SECONDS;
        my ( undef, $must_stop ) = relay( $pipes, %$pipes ? $POLL_SECONDS : $pause, !$deadline && $control );
        if ($must_stop) {
            $deadline = time + $seconds_before_force;
            kill TERM => $target;
        }
        kill KILL => $target if $deadline && time > $deadline;
    }
    my $status = $? & 127 ? 128 + ( $? & 127 ) : $? >> 8;
    for ( my $room = $MAX_BYTES_AFTER_EXIT; %$pipes && $room > 0; ) { $room -= ( relay( $pipes, 0 ) )[0] || last }

    # Stopping a job also kills its children, after a moment in which they can clean up.
    if ( $deadline && $detached ) {
        for ( my $end = time + 1; %$pipes && time <= $end; ) { relay( $pipes, $POLL_SECONDS ) }
        kill KILL => $target if %$pipes;
    }
    return $status;
}

sub run {
    my ($job) = @_;
    my $input = $job->{stdin} eq 'given' && pipe_holding( $job->{input} );
    my ( %pipes, $output, $errors );
    ( $pipes{1}, $output ) = new_pipe();
    ( $pipes{2}, $errors ) = new_pipe() if $job->{stderr} eq 'own';
    my ( $failure_reader, $failure_writer ) = new_pipe();
    my $child = fork;
    return ( E => $! + 0 ) unless defined $child;
    exec_job( $job, $input, $output, $job->{stderr} eq 'merged' ? $output : $errors, $failure_writer ) unless $child;
    close $_ for grep {$_} $input, $output, $errors, $failure_writer;
    read_more( $failure_reader, my $failure = '' );
    my $status = wait_for_exit( $child, \%pipes );

    # Keep reading: a background child would get SIGPIPE on its next write.
    for my $pipe ( values %pipes ) {
        in_background( sub { 1 while read_more( $pipe, my $ignored = '' ) } );
    }
    return $failure ? unpack 'a a*', $failure : ( X => $status );
}

sub serve {
    ( $detached, $seconds_before_force ) = @_;
    {
        local $^F = 3;    # It stays open across exec.
        open $channel, '+<&=', 3 or die "modmake: cannot open the bridge: $!\n";
    }
    open $control, '+<&=', 4 or die "modmake: cannot open the bridge: $!\n";

    # Modmake decides what a signal means.
    $SIG{$_} = sub { } for @SIGNALS;
    send_frame( R => '' );
    while ( my $job = read_job() ) {
        send_frame( run($job) );
        1 while waitpid( -1, $WNOHANG ) > 0;
    }
}

1;
