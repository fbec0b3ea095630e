package main

import (
	"github.com/spf13/pflag"

	"github.com/flowloom/flowloom/pipelines"
)

func matrixFlags(*pflag.FlagSet, *pipelines.Settings) {}

func mapFlags(*pflag.FlagSet, *pipelines.Settings) {}
