// Package trace turns the files of a trace into flows, at once or in partitions.
//
// [Read] does it in one pass. [Split] and [Join] do the same in independent tasks:
// Split deals one file's packets out by host pair, and Join gathers one partition
// from all the files. Both ways end in the same code (assemble.go), and everything
// that depends on more than one file happens there, so they give the same rows.
//
// Package ingest is the public face of Read, and documents Options and Summary.
package trace
