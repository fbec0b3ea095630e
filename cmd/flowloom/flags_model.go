package main

import (
	"github.com/spf13/pflag"

	"github.com/flowloom/flowloom/pipelines"
)

func featuresFlags(*pflag.FlagSet, *pipelines.Settings) {}

func clusterFlags(*pflag.FlagSet, *pipelines.Settings) {}

func modelFlags(*pflag.FlagSet, *pipelines.Settings) {}

func generateFlags(*pflag.FlagSet, *pipelines.Settings) {}
