package Modmake::Starter;

# Starts programs on behalf of src/perl/starters.ts, one at a time, and lends each its own channel.
use strict;

sub read_job {
    my ($channel) = @_;
    my $frame = '';
    until ( $frame =~ /\A(\d+)\n/ && length $frame >= $+[0] + $1 ) {
        sysread $channel, $frame, 1 << 16, length $frame or return;
    }
    $frame =~ s/\A\d+\n//;
    return split /\0/, $frame, -1;
}

sub serve {
    $^F = 3;
    open my $channel, '+<&=', 3 or die "modmake: cannot open the bridge: $!\n";
    while ( my ( $folder, $count, @words ) = read_job($channel) ) {
        my @command = splice @words, 0, $count;
        my $child   = open my $output, '-|';
        die "modmake: cannot start a process: $!\n" unless defined $child;
        if ( !$child ) {
            open STDERR, '>&', \*STDOUT;
            %ENV = @words;
            chdir $folder and exec { $command[0] } @command;
            die "cannot run $command[0] in $folder: $!\n";
        }
        my $printed = do { local $/; <$output> };
        close $output;
        my $status = $? & 127 ? 128 + ( $? & 127 ) : $? >> 8;
        my $ending = "\0$status " . unpack( 'H*', $printed || '' ) . "\n";
        substr $ending, 0, syswrite( $channel, $ending ) || return, '' while length $ending;
    }
}

1;
