# The paper's HTTP-TCP sources in ns-2, on the network of the table1 scenarios.
# Prints the core's Mb/s, the mean seconds that a page takes, and the coefficient of
# variation of the gaps between the packets that reach the core. http-tcp.ns2.txt is
#
#	for core in 10 20 40 100 200 400; do ns http-tcp.tcl $core; done
set core [lindex $argv 0]
set users [expr {round($core * 720 / 12.32 / 3)}]
set warmup 10
set end [expr {$warmup + 35000.0 / $core}]

remove-all-packet-headers
add-packet-header Flags IP TCP
set ns [new Simulator]
$ns use-scheduler Heap
set rng [new RNG]
$rng seed 1
foreach {name value} {packetSize_ 1460 window_ 44 windowInit_ 1 minrto_ 0.2} { Agent/TCP set $name $value }
Agent/TCP set overhead_ [expr {12000 / ($core * 0.5e6)}]
Queue set limit_ 1001

set r1 [$ns node]
set r2 [$ns node]
$ns duplex-link $r1 $r2 ${core}Mb 5ms DropTail
set variation {
	$1 == "+" && $2 >= warmup { if (n++) { gap = $2 - last; sum += gap; squares += gap * gap }; last = $2 }
	END { printf "%.4g\n", sqrt(squares * (n - 1) / sum / sum - 1) }
}
set gaps [open |[list awk -v warmup=$warmup $variation >@stdout] w]
$ns trace-queue $r1 $r2 $gaps

# An object has a truncated power tail: phase j has the probability 2^-(j+1).
proc pageSegments {} {
	set gamma [expr {pow(2, 1 / 1.5)}]
	set bytes 0
	while 1 {
		set mean [expr {1e4 * (2 - $gamma)}]
		while {[$::rng uniform 0 1] < 0.5} { set mean [expr {$mean * $gamma}] }
		set bytes [expr {$bytes + min($mean * [$::rng exponential 1], 1e8)}]
		if {[$::rng uniform 0 6] < 1} { return [expr {int(ceil($bytes / 1460))}] }
	}
}

proc think {server} { $::ns after [$::rng exponential 40] "fetch $server" }

# A page takes a pair of agents that an earlier one has left, if there is one.
proc fetch {server} {
	if {[llength $::idle($server)]} {
		set ::idle($server) [lassign $::idle($server) tcp]
		$tcp reset
		$::sink($tcp) reset
	} else {
		set tcp [new Agent/TCP/Newreno]
		set ::sink($tcp) [new Agent/TCPSink]
		$::ns attach-agent $::servers($server) $tcp
		$::ns attach-agent $::clients($server) $::sink($tcp)
		$::ns connect $tcp $::sink($tcp)
	}
	set ::page($tcp) [list $server [$::ns now]]
	$tcp advanceby [pageSegments]
}

Agent/TCP instproc done {} {
	lassign $::page($self) server start
	if {$start >= $::warmup} {
		incr ::pages
		set ::seconds [expr {$::seconds + [$::ns now] - $start}]
	}
	$::ns after 1 "lappend ::idle($server) $self"
	think $server
}

foreach i {1 2 3} {
	set servers($i) [$ns node]
	set clients($i) [$ns node]
	$ns duplex-link $servers($i) $r1 [expr {$core / 2}]Mb 10ms DropTail
	$ns duplex-link $r2 $clients($i) [expr {$core / 2}]Mb 10ms DropTail
	set idle($i) {}
	for {set user 0} {$user < $users} {incr user} { think $i }
}

set pages 0
set seconds 0
$ns at $end {
	puts -nonewline "$core [format %.4g [expr {$seconds / $pages}]] "
	flush stdout
	close $gaps
	exit 0
}
$ns run
