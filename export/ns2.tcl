# Flows from Flowloom, for ns-2:   ns THIS.tcl [TRACE-FILE]
# It prints "done ID START END BYTES" as each TCP transfer ends, and totals at the end.

remove-all-packet-headers
add-packet-header Flags IP TCP RTP
set ns [new Simulator]
$ns use-scheduler Heap
$ns rtproto Manual
if {$argc > 0} { $ns trace-all [open [lindex $argv 0] w] }

set mss 1460
Agent/TCP set window_ 1000
Agent/TCP set windowInit_ 10
Agent/TCP set minrto_ 0.2
Agent/TCP set syn_ 1
Agent/UDP set packetSize_ 65535
foreach total {transfers finished tcp_bytes datagram_bytes} { set $total [expr {wide(0)}] }

proc router {id} { set ::node($id) [$::ns node] }

proc duplex {a b bps seconds buffer} {
    $::ns duplex-link $::node($a) $::node($b) $bps $seconds DropTail
    $::ns queue-limit $::node($a) $::node($b) $buffer
    $::ns queue-limit $::node($b) $::node($a) $buffer
}

# Packets at router "from" for router "to" go on to router "next".
proc route {from to next} {
    $::node($from) add-route $to [[$::ns link $::node($from) $::node($next)] head]
}

proc tcp {start src dst bytes} { $::ns at $start [list start_tcp [incr ::transfers] $src $dst $bytes] }

# Agents are made when they are needed and used again, since each is large.
proc start_tcp {id src dst bytes} {
    # Within one router there is no link to cross, and ns-2's TCP would divide by a round trip of 0.
    if {$src == $dst} { return [report $id [$::ns now] $bytes] }
    upvar #0 idle($src,$dst) idle
    if {[info exists idle] && [llength $idle] > 0} {
        set agent [lindex $idle end]
        set idle [lreplace $idle end end]
        $agent reset
        $::sink($agent) reset
    } else {
        set agent [new Agent/TCP/Newreno]
        set ::sink($agent) [new Agent/TCPSink/DelAck]
        $::ns attach-agent $::node($src) $agent
        $::ns attach-agent $::node($dst) $::sink($agent)
        $::ns connect $agent $::sink($agent)
    }
    # Segments are of one size, so the last is not padded to a full one.
    set segments [expr {($bytes + $::mss - 1) / $::mss}]
    $agent set packetSize_ [expr {($bytes + $segments - 1) / $segments}]
    $agent set fid_ $id
    set ::running($agent) [list $id [$::ns now] $bytes $src,$dst]
    $agent advanceby $segments
}

proc report {id start bytes} {
    incr ::finished
    incr ::tcp_bytes $bytes
    puts [format "done %d %.6f %.6f %s" $id $start [$::ns now] $bytes]
}

Agent/TCP instproc done {} {
    if {![info exists ::running($self)]} return
    foreach {id start bytes pair} $::running($self) break
    unset ::running($self)
    report $id $start $bytes
    # Stray copies of its packets must be gone before the agent serves again.
    $::ns after 3 [list lappend ::idle($pair) $self]
}

# Traffic without congestion control: IP bytes in evenly spaced packets.
proc datagrams {start src dst bytes packets seconds} {
    $::ns at $start [list send_datagram $src $dst $bytes $packets [expr {$seconds / ($packets > 1 ? $packets - 1 : 1)}]]
}

proc send_datagram {src dst bytes packets gap} {
    upvar #0 udp($src,$dst) agent
    if {![info exists agent]} {
        set agent [new Agent/UDP]
        set null [new Agent/Null]
        $::ns attach-agent $::node($src) $agent
        $::ns attach-agent $::node($dst) $null
        $::ns connect $agent $null
    }
    set size [expr {$bytes / $packets}]
    $agent send $size
    incr ::datagram_bytes $size
    if {$packets > 1} {
        $::ns after $gap [list send_datagram $src $dst [expr {$bytes - $size}] [expr {$packets - 1}] $gap]
    }
}

# Runs until the schedule has ended and every transfer is done, or "patience" is up.
proc finish {patience} {
    if {$::finished < $::transfers && $patience > 0} {
        $::ns after 1 [list finish [expr {$patience - 1}]]
        return
    }
    puts "transfers $::transfers finished $::finished tcp_bytes $::tcp_bytes datagram_bytes $::datagram_bytes"
    $::ns flush-trace
    exit 0
}

