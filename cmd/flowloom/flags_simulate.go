package main

import (
	"github.com/spf13/pflag"

	"github.com/flowloom/flowloom/pipelines"
)

func simulateFlags(flags *pflag.FlagSet, _ *pipelines.Settings) {
	flags.String("engine", "rtcp", "`NAME` of the engine")
}
