package pipelines_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/pipelines"
)

// This run weaves the built-in sample over the dumbbell, and reads the schedule back.
func Example() {
	path, err := os.MkdirTemp("", "run")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(path) //nolint:errcheck // a temporary directory

	job := pipelines.Job{Dir: path, Settings: pipelines.DefaultSettings()} // Inputs would name captures
	job.Settings.Matrix.Topology = "dumbbell"
	if err := pipelines.Run(context.Background(), job, pipelines.Generate); err != nil {
		log.Panic(err)
	}

	dir, err := pipelines.Open(path)
	if err != nil {
		log.Panic(err)
	}
	schedule, span, err := dir.Schedule()
	if err != nil {
		log.Panic(err)
	}
	local := 0
	err = schedule.Each(func(f *flows.Flow) error {
		if f.SrcRouter == f.DstRouter {
			local++
		}
		return nil
	})
	fmt.Printf("%.0f s, %d flows inside one router, error %v\n", span.Duration().Seconds(), local, err)
	// Output: 60 s, 0 flows inside one router, error <nil>
}
