# cubic.json and cubic-and-newreno.json in ns-2, whose CUBIC is Linux's, with RFC 9438's
# beta of 0.7. Takes the numbers of CUBIC and of NewReno flows, and a seed. Prints those
# numbers, the goodput of each kind in Mb/s, and the bottleneck's loss rate and mean
# queue. cubic.ns2.txt is
#
#	for flows in "1 0" "2 2"; do for seed in 1 2 3; do ns cubic.tcl $flows $seed; done; done | grep -v cmd
lassign $argv count(cubic) count(newreno) seed
set warmup 60
set end 300

remove-all-packet-headers
add-packet-header Flags IP TCP
set ns [new Simulator]
$ns use-scheduler Heap
$defaultRNG seed $seed
foreach {name value} {packetSize_ 1460 window_ 2000 windowInit_ 2 minrto_ 0.2 overhead_ 0.00012} { Agent/TCP set $name $value }

foreach node {server router client} { set $node [$ns node] }
Queue set limit_ 2001
$ns duplex-link $server $router 1000Mb 1ms DropTail
Queue set limit_ 201
$ns duplex-link $router $client 100Mb 49ms DropTail
set monitor [$ns monitor-queue $router $client ""]

foreach {kind sender receiver} {cubic Linux TCPSink/Sack1 newreno Newreno TCPSink} {
	set flows($kind) {}
	for {set i 0} {$i < $count($kind)} {incr i} {
		set tcp [new Agent/TCP/$sender]
		set sink [new Agent/$receiver]
		$ns attach-agent $server $tcp
		$ns attach-agent $client $sink
		$ns connect $tcp $sink
		if {$kind eq "cubic"} {
			$ns at 0 "$tcp select_ca cubic; $tcp set_ca_default_param cubic beta 717"
		}
		$ns at [$defaultRNG uniform 0 0.01] "$tcp advanceby 1000000000"
		lappend flows($kind) $tcp
	}
}

proc counts {} {
	foreach kind {cubic newreno} {
		set acked 0
		foreach tcp $::flows($kind) { incr acked [$tcp set ack_] }
		lappend counts $acked
	}
	set area [$::monitor get-pkts-integrator]
	$area newpoint [$::ns now] [$::monitor set pkts_]
	lappend counts [$::monitor set pdrops_] [$::monitor set parrivals_] [$area set sum_]
}

proc report {} {
	foreach name {cubic newreno drops arrivals area} before $::before after [counts] { set $name [expr {double($after - $before)}] }
	set seconds [expr {$::end - $::warmup}]
	set mbps [expr {1460 * 8e-6 / $seconds}]
	puts [format "%d %d %.4g %.4g %.4g %.4g" $::count(cubic) $::count(newreno) \
		[expr {$cubic * $mbps}] [expr {$newreno * $mbps}] [expr {$drops / $arrivals}] [expr {$area / $seconds}]]
	exit 0
}

$ns at $warmup { set ::before [counts] }
$ns at $end report
$ns run
