package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/flowloom/flowloom/internal/version"
	"github.com/flowloom/flowloom/pipelines"
)

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false // stages are listed in the order data flows
	root := &cobra.Command{
		Use:   "flowloom",
		Short: "Learn traffic from packet captures and weave it over any topology",
		Long: `Flowloom learns a compact model of the hosts in a capture, places it on a topology
under a traffic matrix, writes a flow schedule, replays it, and reports how close
the result is.`,
		Example: `  flowloom run -o out                 every stage, on a built-in synthetic sample
  flowloom run trace.pcap.gz -o out   every stage, on your capture`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Whole runs", runCommand(), batchCommand(), sweepCommand())
	group("Single stages",
		ingestCommand(),
		stageCommand(pipelines.Features, "Count each host's flows, peers and bytes"),
		stageCommand(pipelines.Cluster, "Group the hosts by k-means"),
		stageCommand(pipelines.Model, "Fit the traffic model"),
		stageCommand(pipelines.Matrix, "Make or read the traffic matrix of a topology"),
		stageCommand(pipelines.Map, "Spread the clusters over the routers"),
		stageCommand(pipelines.Generate, "Write a flow schedule"),
		simulateCommand(),
		validateCommand(),
	)
	group("Tools", exportCommand(), topologyCommand(), linkloadCommand(), sourcesCommand(), hurstCommand(), sampleCommand())
	root.AddCommand(versionCommand(), batchTaskCommand())
	root.SetUsageFunc(usageByStage(root.UsageFunc()))
	offerChoices(root)
	return root
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the release and the run directory format it writes",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "flowloom %s (run directory format %d, %s, %s/%s)\n",
				version.String(), pipelines.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}
