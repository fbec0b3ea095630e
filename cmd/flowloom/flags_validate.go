package main

import (
	"github.com/spf13/pflag"

	"github.com/flowloom/flowloom/pipelines"
)

func validateFlags(*pflag.FlagSet, *pipelines.Settings) {}
