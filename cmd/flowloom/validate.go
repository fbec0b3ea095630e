package main

import (
	"github.com/spf13/cobra"

	"github.com/flowloom/flowloom/pipelines"
)

func validateCommand() *cobra.Command {
	return stageCommand(pipelines.Validate, "Compare synthetic traffic with the trace and the matrix")
}
