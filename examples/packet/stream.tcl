# stream.json in ns-2. Takes a seed. Prints the Mb/s of the TCP flows and those that the
# on/off source delivers, then the stream's delay and jitter in ms, and its loss rate.
# stream.ns2.txt is
#
#	for seed in 1 2 3 4 5; do ns stream.tcl $seed; done
set warmup 20
set end 1000

remove-all-packet-headers
add-packet-header Flags IP TCP RTP
set ns [new Simulator]
$ns use-scheduler Heap
$defaultRNG seed [lindex $argv 0]
foreach {name value} {packetSize_ 1460 window_ 1000 windowInit_ 2 minrto_ 0.2 overhead_ 0.0012} { Agent/TCP set $name $value }

foreach node {server router client} { set $node [$ns node] }
Queue set limit_ 1001
$ns duplex-link $server $router 100Mb 5ms DropTail
Queue set limit_ 51
$ns duplex-link $router $client 10Mb 20ms DropTail

proc connect {sender receiver} {
	$::ns attach-agent $::server $sender
	$::ns attach-agent $::client $receiver
	$::ns connect $sender $receiver
	return $sender
}

proc acked {} {
	set acked 0
	foreach tcp $::flows { incr acked [$tcp set ack_] }
	return $acked
}

for {set i 0} {$i < 4} {incr i} {
	set tcp [connect [new Agent/TCP/Newreno] [new Agent/TCPSink/DelAck]]
	$ns at [$defaultRNG uniform 0 0.01] "$tcp advanceby 1000000000"
	lappend flows $tcp
}
foreach {kind settings} {
	Pareto {rate_ 4Mb packetSize_ 1000 burst_time_ 0.2 idle_time_ 0.2 shape_ 1.9}
	CBR {rate_ 80kb packetSize_ 200}
} {
	set source [new Application/Traffic/$kind]
	foreach {name value} $settings { $source set $name $value }
	$source attach-agent [connect [new Agent/UDP] [new Agent/Null]]
	$ns at 0 "$source start"
}

# The stream's nth packet leaves at n times 20 ms.
set figures {
	$2 < warmup { next }
	$1 == "r" && $5 == "pareto" { bytes += $6 }
	$1 == "d" && $5 == "cbr" { lost++ }
	$1 == "r" && $5 == "cbr" {
		delay = 1000 * $2 - 20 * $11
		if (n++) changes += delay > last ? delay - last : last - delay
		delays += last = delay
	}
	END { printf "%.4g %.4g %.4g %.4g\n", bytes * 8e-6 / (end - warmup), delays / n, changes / (n - 1), lost / (lost + n) }
}
set trace [open |[list awk -v warmup=$warmup -v end=$end $figures >@stdout] w]
$ns trace-queue $router $client $trace

$ns at $warmup { set ::before [acked] }
$ns at $end {
	puts -nonewline "[format %.4g [expr {([acked] - $before) * 1460 * 8e-6 / ($end - $warmup)}]] "
	flush stdout
	close $trace
	exit 0
}
$ns run
