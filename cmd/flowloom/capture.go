package main

import (
	"github.com/spf13/cobra"

	"github.com/flowloom/flowloom/simulate"
)

// captureFlags ask for a link's packets in a scenario as a pcap file.
type captureFlags struct{}

func addCaptureFlags(*cobra.Command) *captureFlags { return &captureFlags{} }

// wrap returns the named engine, made to capture if the flags ask for that.
func (*captureFlags) wrap(_ string, engine simulate.Engine) (simulate.Engine, error) {
	return engine, nil
}
