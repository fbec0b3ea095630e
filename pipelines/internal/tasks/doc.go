// Package tasks runs phases of independent tasks, in a pool of goroutines or as
// Slurm job arrays, and remembers on disk which of them are done.
//
// Tasks share nothing but a directory. Each has a directory of its own there, in
// which it leaves a receipt as its last act; so a task that is killed has simply
// not run. The receipt says what the task was done from, and holds only while that
// and the files it wrote are unchanged.
package tasks
